import type { Command } from 'commander'
import { FINE } from '../../util/runs.js'
import {
  action,
  command,
  hashFlag,
  JSON_FLAG,
  NOTE_FLAG,
  QUIET_FLAG,
  silentFlag
} from '../command.js'
import { withStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

export function define(parent: Command): void {
  command(
    parent,
    'backfill <store> [path]',
    'Add hashes to files that are already in the drive. No content is stored again, and a second run resumes.',
    ['$ backfill store', '$ backfill store --hash md5,sha256']
  )
    .option(...hashFlag('the hashes that every file should have (default: sha1,blake2b-256)'))
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(backfill))
}

async function backfill(
  terminal: Terminal,
  store: string,
  path = '/',
  flags: { hash?: string[] }
): Promise<number> {
  const options = { path, hashes: flags.hash, ...terminal.task }
  const tally = await withStore(
    terminal,
    store,
    (drive) => terminal.results(drive.backfill(options), FINE.backfill),
    { event: 'backfill' }
  )
  terminal.say(tally.toString())
  return tally.allAmong(FINE.backfill) ? EXIT.ok : EXIT.failed
}
