import type { Command } from 'commander'
import { clone } from '../../peers/clone.js'
import { action, command, JSON_FLAG, QUIET_FLAG } from '../command.js'
import { suggestRepair, swarmFlags, withStore, type SwarmFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags extends SwarmFlags {
  readonly metadataOnly?: boolean
  readonly path?: string
}

export function define(parent: Command): void {
  const clone = command(
    parent,
    'clone <key> <store>',
    'Download a shared drive, verifying each file. A second run resumes or updates.',
    [
      '$ clone <key> copy',
      '$ clone <key> copy --path /photos',
      '$ clone <key> copy --metadata-only'
    ]
  )
    .option('--path <folder>', 'take the content of only this folder')
    .option('--metadata-only', 'take the list of files and their hashes, and no content')
  swarmFlags(clone)
    .option(...QUIET_FLAG)
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, key: string, store: string, flags: Flags): Promise<number> {
  const { bootstrap, timeout, metadataOnly, path } = flags
  const options = { bootstrap, timeout, metadataOnly, path, ...terminal.task }
  // Without hashes a file still arrives whole: Hypercore checks each block against the signature.
  const fine = ['ok', 'unhashed', 'unsupported']
  const tally = await withStore(store, (drive) => terminal.results(clone(drive, options), fine), {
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
  return metadataOnly || tally.allAmong(fine) ? EXIT.ok : EXIT.failed
}
