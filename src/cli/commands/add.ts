import { stat } from 'node:fs/promises'
import type { Command } from 'commander'
import { importPaths } from '../../transfer/import-paths.js'
import { onFile } from '../../util/errors.js'
import { action, command, hashFlag, JSON_FLAG, QUIET_FLAG } from '../command.js'
import { withStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags {
  readonly to?: string
  readonly hash?: string[]
  readonly checksum?: boolean
  readonly dedupe?: boolean
}

export function define(parent: Command): void {
  command(
    parent,
    'add <store> <path...>',
    "Import files, or a folder's contents, with their hashes. The store is made if it is new.",
    ['$ add store photos', '$ add store disk.iso --to /images --hash md5,sha1,sha256']
  )
    .option('--to <prefix>', 'the folder of the drive to import into (default: /)')
    .option(...hashFlag('the hashes to record (default: sha1,blake2b-256)'))
    .option('-c, --checksum', 'compare by content, not by size and mtime')
    .option('--dedupe', 'store content that the drive already has only once')
    .option(...QUIET_FLAG)
    .option(...JSON_FLAG)
    .action(action(add))
}

async function add(
  terminal: Terminal,
  store: string,
  paths: string[],
  flags: Flags
): Promise<number> {
  // A mistyped path should not leave a new store behind.
  for (const path of paths) await onFile(path, stat(path))
  const { to, hash: hashes, checksum, dedupe } = flags
  const options = { to, hashes, checksum, dedupe, ...terminal.task }
  const fine = ['added', 'updated', 'deduped', 'unchanged']
  const tally = await withStore(
    store,
    (drive) => terminal.results(importPaths(drive, paths, options), fine),
    { create: true }
  )
  terminal.say(tally.toString())
  return tally.allAmong(fine) ? EXIT.ok : EXIT.failed
}
