import type { Command } from 'commander'
import { stat } from 'node:fs/promises'
import { assertImportable } from '../../add/candidates.js'
import { importPaths, type ImportPathsOptions } from '../../add/import-paths.js'
import type { ImportAddressResult } from '../../download/import-address.js'
import type { HashedDrive } from '../../drive/hashed-drive.js'
import { expandWildcards } from '../../local/platform/paths.js'
import { shellWord } from '../../report/shell-word.js'
import { beforeRun } from '../../store/events/subjects.js'
import { closeAfter } from '../../util/async.js'
import { invalidArgument, onFile } from '../../util/errors.js'
import { FINE } from '../../util/runs.js'
import { isAddress } from '../../web/address.js'
import type { CatalogFlags } from '../catalogs.js'
import {
  action,
  command,
  DRY_RUN_FLAG,
  hashFlag,
  JSON_FLAG,
  KEY_FLAG,
  NOTE_FLAG,
  ORIGINALS_FLAG,
  QUIET_FLAG,
  repeated,
  silentFlag,
  wholeNumber
} from '../command.js'
import { noteHistoryKeeps, withStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { plural } from '../text.js'
import { downloadFlags, downloadOptions, type DownloadFlags } from '../web.js'

type Flags = Omit<ImportPathsOptions, 'hashes'> &
  DownloadFlags &
  Pick<CatalogFlags, 'hash' | 'key' | 'originals'>

/** To pass over one of these would let the user believe that files were checked or left out. */
const FOR_ADDRESSES = ['expect', 'key', 'include', 'originals'] as const

export function define(parent: Command): void {
  const add = command(
    parent,
    'add <store> <path...>',
    'Import files with their hashes. A folder stands for its contents, and an address for what download would take. The store is made if it is new.',
    [
      '$ add store photos',
      '$ add store /mnt/archive --in-place',
      '$ add store disk.iso --to /images --hash md5,sha1,sha256',
      "$ add store photos --exclude '*.tmp' --delete --dry-run",
      '$ add store https://archive.org/details/<item> --to /item'
    ]
  )
    .option('--to <prefix>', 'the folder of the drive to import into (default: /)')
    .option(
      ...hashFlag(
        'the hashes to record (default: sha1, blake2b-256, and those that the store and the file had)'
      )
    )
    .option(
      '--exclude <pattern>',
      'leave out a path, or what a gitignore pattern matches (repeatable)',
      repeated
    )
    .option('--in-place', "leave the content in the folder's files; the store remembers the folder")
    .option('--copy', 'take content that was left in place into the store')
    .option('--delete', 'remove entries whose files are gone')
    .option('--max-delete <n>', 'with --delete: change nothing if more entries would go', lowest)
    .option('--immutable', "refuse to replace a file's content")
    .option(...DRY_RUN_FLAG)
    .option('-c, --checksum', 'compare by content, not by size and mtime')
    .option('--dedupe', 'store content that the drive already has only once')
    .option(
      '-j, --jobs <n>',
      'how many files to take at a time (default: as suits the disk, or 4 from an address)',
      wholeNumber
    )
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
  downloadFlags(add)
    .option(...ORIGINALS_FLAG)
    .option(...KEY_FLAG)
    .action(action(run))
}

/** Of two bounds, the safer one counts. */
function lowest(text: string, earlier = Infinity): number {
  return Math.min(wholeNumber(text), earlier)
}

function run(terminal: Terminal, store: string, sources: string[], flags: Flags): Promise<number> {
  if (flags.catalog || sources.some(isAddress)) return addAddress(terminal, store, sources, flags)
  const unused = FOR_ADDRESSES.find((name) => flags[name] !== undefined)
  if (unused)
    throw invalidArgument(`--${unused} is for an address, and these are paths; leave it out`)
  return addPaths(terminal, store, expandWildcards(sources), flags)
}

async function addPaths(
  terminal: Terminal,
  store: string,
  paths: string[],
  flags: Flags
): Promise<number> {
  const options = { ...flags, hashes: flags.hash, onNote: terminal.note, ...terminal.task }
  async function assertSources(): Promise<void> {
    for (const path of paths) await onFile(path, stat(path))
    await assertImportable(paths, options)
  }
  // A mistake should not leave a new store behind.
  await beforeRun(store, { ...options, event: 'add' }, assertSources())
  return show(terminal, store, (drive) => importPaths(drive, paths, options), flags)
}

async function addAddress(
  terminal: Terminal,
  store: string,
  sources: string[],
  flags: Flags
): Promise<number> {
  if (sources.length > 1) throw invalidArgument('add one address at a time, and no paths with it')
  if (flags.inPlace ?? flags.copy)
    throw invalidArgument(
      '--in-place and --copy are for folders; download into the folder, and add that'
    )
  if (flags.delete ?? flags.maxDelete !== undefined)
    throw invalidArgument(
      '--delete is for folders; for an address, check shows the extra files, and rm removes them'
    )
  const { Downloads } = await import('../../download/downloads.js')
  const { importDownloads } = await import('../../download/import-address.js')
  const options = {
    ...flags,
    ...downloadOptions(flags),
    hashes: flags.hash,
    onNote: terminal.note,
    ...terminal.task
  }
  // The address comes first, so that a mistake in it leaves no new store behind.
  const downloads = await beforeRun(
    store,
    { ...options, event: 'add' },
    Downloads.open(sources[0]!, options)
  )
  return closeAfter(downloads, () =>
    show(terminal, store, (drive) => importDownloads(drive, downloads, options), flags)
  )
}

function show(
  terminal: Terminal,
  store: string,
  importInto: (drive: HashedDrive) => AsyncIterable<ImportAddressResult>,
  flags: Flags
): Promise<number> {
  const fine = flags.ignoreUnhashed ? [...FINE.add, 'unchecked'] : FINE.add

  async function add(drive: HashedDrive): Promise<number> {
    const { version } = drive
    let replacements = 0
    let links = 0
    function warn({
      path,
      status,
      replaced,
      suspect,
      linkname,
      inPlace
    }: ImportAddressResult): void {
      if (linkname && status === 'added') links++
      if (replaced && !inPlace) replacements++
      if (!suspect || status === 'failed') return
      const command = `hyperdrive-hashes cat ${shellWord(store)} ${shellWord(path)} --at ${version}`
      terminal.warn(
        `${path}: has other bytes under the same size and mtime, which suggests rot at the source`
      )
      terminal.complain(`  for the earlier version, run: ${command}`)
    }
    const tally = await terminal.results(importInto(drive), fine, warn)
    if (tally.of('removed') > 0 && !flags.dryRun) noteHistoryKeeps(terminal, store, drive, version)
    if (replacements > 0)
      terminal.note(
        `${plural(replacements, 'file')} replaced; --at ${version} reads the earlier content`
      )
    if (links > 0)
      terminal.note(
        `${plural(links, 'symlink')} stored without the content that ${links > 1 ? 'they point' : 'it points'} at; if that lies outside what you added, add it too`
      )
    if (flags.dryRun) terminal.note('this was a dry run, and nothing was changed')
    terminal.say(tally.toString())
    return tally.allAmong(fine) ? EXIT.ok : EXIT.failed
  }
  return withStore(terminal, store, add, {
    event: 'add',
    create: true,
    hashes: flags.hash,
    dryRun: flags.dryRun
  })
}
