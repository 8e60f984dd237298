import type { Command } from 'commander'
import type { HashedDrive } from '../../drive/hashed-drive.js'
import { extract, type ExtractResult } from '../../extract/extract.js'
import type { DiskOptions } from '../../local/pipeline/disk.js'
import {
  action,
  AT_FLAG,
  command,
  FORCE_FLAG,
  JOBS_FLAG,
  JSON_FLAG,
  QUIET_FLAG,
  repeated,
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

interface Flags extends DiskOptions, ReadFlags {
  readonly path?: string[]
  readonly force?: boolean
  readonly rename?: boolean
  readonly reuse?: string[]
}

export function define(parent: Command): void {
  const extract = command(
    parent,
    'extract <store> <folder>',
    'Write the files to a folder, verified. Nothing is written outside it.',
    ['$ extract store restored', '$ extract clone restored --reuse old-copy --peers']
  )
    .option('--path <path>', 'only this file or folder of the drive (repeatable)', repeated)
    .option(...FORCE_FLAG)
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
  const { path, force, rename, reuse, jobs } = flags
  const fine = ['written', 'reused', 'unchanged']
  let unverified = 0
  function count({ path, verified, savedAs }: ExtractResult): void {
    if (savedAs) terminal.note(`${path} is saved as ${savedAs}`)
    if (verified === false) unverified++
  }
  const extractFrom = (drive: HashedDrive): Promise<number> =>
    withPeers(drive, flags, async (waiting) => {
      const results = extract(drive, folder, {
        path,
        force,
        rename,
        reuse,
        jobs,
        ...waiting,
        ...terminal.task
      })
      const tally = await terminal.results(results, fine, count)
      if (unverified > 0) terminal.note(`${plural(unverified, 'file')} had no hash to verify by`)
      if (tally.of('damaged') > 0) suggestRepair(terminal, store)
      terminal.say(tally.toString())
      return tally.allAmong(fine) ? EXIT.ok : EXIT.failed
    })
  return readStore(terminal, store, extractFrom, flags)
}
