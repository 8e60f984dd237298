import type { Command } from 'commander'
import type { DiskOptions } from '../../local/pipeline/disk.js'
import { exportObjects } from '../../objects/export-objects.js'
import { importObjects } from '../../objects/import-objects.js'
import type { LayoutOptions } from '../../objects/layout.js'
import { ObjectFolder } from '../../objects/object-folder.js'
import { verifyObjects } from '../../objects/verify-objects.js'
import { catalogFlags, catalogInput, catalogOptions, type CatalogFlags } from '../catalogs.js'
import {
  action,
  command,
  FORCE_FLAG,
  JOBS_FLAG,
  JSON_FLAG,
  NOTE_FLAG,
  QUIET_FLAG,
  silentFlag
} from '../command.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import type { FileResult } from '../text.js'

const FINE = ['ok', 'added', 'unchanged', 'skipped']

export function define(parent: Command): void {
  const examples = [
    '$ objects export store objects --compression gzip',
    '$ objects import objects catalog.jsonl new-store',
    '$ objects verify objects'
  ]
  const objects = command(
    parent,
    'objects',
    'Work with a folder of files that are named by their hash.',
    examples
  )
  const subcommand = (usage: string, description: string, example: number): Command =>
    command(objects, usage, `${description} The layout is taken from the objects already there.`, [
      examples[example]!
    ])
      .option('--algorithm <name>', 'what objects are named by: sha1 (default) or sha256')
      .option('--slicing <slices>', 'the folders above an object (default: 0:2/2:4/4:6)')
      .option('--compression <name>', 'none (default), gzip or zlib')
      .option(...QUIET_FLAG)
      .addOption(silentFlag())
      .option(...JSON_FLAG)

  subcommand('export <source> <objects>', 'Add the files of a drive or folder.', 0)
    .option(...JOBS_FLAG)
    .action(action(exportTo))
  catalogFlags(
    subcommand(
      'import <objects> <catalog> <store>',
      'Build a drive from objects and a catalog of their names.',
      1
    )
  )
    .option(...FORCE_FLAG)
    .option(...NOTE_FLAG)
    .action(action(importFrom))
  subcommand('verify <objects>', 'Compare each object with its name.', 2).action(action(verify))
}

function open(folder: string, flags: LayoutOptions, create = false): Promise<ObjectFolder> {
  return ObjectFolder.open(folder, { ...flags, create })
}

async function report(terminal: Terminal, results: AsyncIterable<FileResult>): Promise<number> {
  const tally = await terminal.results(results, FINE)
  terminal.say(tally.toString())
  return tally.allAmong(FINE) ? EXIT.ok : EXIT.failed
}

async function exportTo(
  terminal: Terminal,
  source: string,
  folder: string,
  flags: DiskOptions & LayoutOptions
): Promise<number> {
  return report(
    terminal,
    exportObjects(source, await open(folder, flags, true), { jobs: flags.jobs, ...terminal.task })
  )
}

async function importFrom(
  terminal: Terminal,
  folder: string,
  catalog: string,
  store: string,
  flags: LayoutOptions & CatalogFlags & { force?: boolean }
): Promise<number> {
  const objects = await open(folder, flags)
  const options = { ...catalogOptions(terminal, flags), force: flags.force, ...terminal.task }
  return report(terminal, importObjects(objects, catalogInput(terminal, catalog), store, options))
}

async function verify(terminal: Terminal, folder: string, flags: LayoutOptions): Promise<number> {
  return report(terminal, verifyObjects(await open(folder, flags), terminal.task))
}
