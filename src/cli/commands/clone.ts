import type { Command } from 'commander'
import { HashedDrive } from '../../drive/hashed-drive.js'
import type { VerifyResult } from '../../drive/verify/verify.js'
import { clone, type CloneOptions } from '../../peers/clone.js'
import { action, command, JSON_FLAG, QUIET_FLAG } from '../command.js'
import { suggestRepair, swarmFlags, Trouble, withStore, type SwarmFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags extends SwarmFlags {
  readonly metadataOnly?: boolean
  readonly path?: string
  readonly follow?: boolean
}

/** Without hashes a file still arrives whole: Hypercore checks each block against the signature. */
const FINE = ['ok', 'unhashed', 'unsupported']

export function define(parent: Command): void {
  const clone = command(
    parent,
    'clone <key> <store>',
    'Download a shared drive, verifying each file. A second run resumes or updates.',
    [
      '$ clone <key> copy',
      '$ clone <key> copy --path /photos',
      '$ clone <key> copy --metadata-only',
      '$ clone <key> mirror --follow --quiet'
    ]
  )
    .option('--path <folder>', 'take the content of only this folder')
    .option('--metadata-only', 'take the list of files and their hashes, and no content')
    .option('--follow', 'stay, take each new version, and seed')
  swarmFlags(clone)
    .option(...QUIET_FLAG)
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, key: string, store: string, flags: Flags): Promise<number> {
  const { bootstrap, timeout, metadataOnly, path } = flags
  const options = { bootstrap, timeout, metadataOnly, path, ...terminal.task }
  if (flags.follow) return follow(terminal, key, store, options)
  const tally = await withStore(store, (drive) => terminal.results(clone(drive, options), FINE), {
    key,
    create: true
  })
  if (tally.of('damaged') > 0) suggestRepair(terminal, store)
  if (tally.of('unavailable') > 0)
    terminal.note('the peers stopped sending; run this again to resume')
  terminal.say(
    metadataOnly
      ? 'The list of files and their hashes is here; no content was taken.'
      : tally.toString()
  )
  return metadataOnly || tally.allAmong(FINE) ? EXIT.ok : EXIT.failed
}

/** It ends only by a signal, and then says whether it met anything that waiting does not cure. */
async function follow(
  terminal: Terminal,
  key: string,
  store: string,
  options: CloneOptions
): Promise<number> {
  terminal.stopClock()
  const trouble = new Trouble(terminal)
  function count({ status, damaged }: VerifyResult): void {
    if (damaged || status === 'mismatch' || status === 'malformed') trouble.count++
  }
  const results = (drive: HashedDrive): AsyncGenerator<VerifyResult> =>
    clone(drive, { ...options, ...trouble.listeners, follow: true })
  await withStore(store, (drive) => terminal.results(results(drive), FINE, count), {
    key,
    create: true
  }).catch((error: unknown) => {
    if (!terminal.signal.aborted) throw error
  })
  return trouble.count > 0 ? EXIT.failed : EXIT.ok
}
