import type { Command } from 'commander'
import type { HashedDrive } from '../../drive/hashed-drive.js'
import { extract } from '../../extract/extract.js'
import type { ExtractAllOptions, ExtractResult } from '../../extract/types.js'
import {
  action,
  AT_FLAG,
  command,
  DRY_RUN_FLAG,
  FORCE_FLAG,
  JOBS_FLAG,
  JSON_FLAG,
  PATH_FLAG,
  QUIET_FLAG,
  silentFlag
} from '../command.js'
import {
  peerFlags,
  readStore,
  REUSE_FLAG,
  suggestRepair,
  withPeers,
  type ReadFlags
} from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { plural } from '../text.js'

type Flags = ExtractAllOptions & ReadFlags

export function define(parent: Command): void {
  const extract = command(
    parent,
    'extract <store> <folder>',
    'Write the files to a folder, verified. Nothing is written outside it.',
    [
      '$ extract store restored',
      '$ extract store /mnt/partner --delete --dry-run',
      '$ extract clone restored --reuse old-copy --peers'
    ]
  )
    .option(...PATH_FLAG)
    .option('--delete', 'remove the files that the drive has withdrawn, unless they were edited')
    .option(...FORCE_FLAG)
    .option(...DRY_RUN_FLAG)
    .option('--sparse', 'leave runs of zeros as holes')
    .option('--rename', 'change a name that the disk cannot hold, or cannot tell from another')
    .option(...REUSE_FLAG)
    .option(...AT_FLAG)
    .option(...JOBS_FLAG)
  peerFlags(extract)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, folder: string, flags: Flags): Promise<number> {
  const fine = ['written', 'reused', 'unchanged', 'removed']
  let unverified = 0
  function count({ path, verified, savedAs }: ExtractResult): void {
    if (savedAs) terminal.note(`${path} is saved as ${savedAs}`)
    if (verified === false) unverified++
  }
  const extractFrom = (drive: HashedDrive): Promise<number> =>
    withPeers(drive, flags, async (waiting) => {
      const results = extract(drive, folder, {
        ...flags,
        ...waiting,
        ...terminal.task
      })
      const tally = await terminal.results(results, fine, count)
      if (unverified > 0) terminal.note(`${plural(unverified, 'file')} had no hash to verify by`)
      if (tally.of('damaged') > 0) suggestRepair(terminal, store)
      if (flags.dryRun) terminal.note('this was a dry run, and nothing was changed')
      terminal.say(tally.toString())
      // A stranger's file is named, and is no failure.
      return tally.of(...fine) > 0 && tally.allAmong([...fine, 'kept']) ? EXIT.ok : EXIT.failed
    })
  return readStore(terminal, store, extractFrom, flags)
}
