import type { Command } from 'commander'
import { action, command, hashFlag, JSON_FLAG, QUIET_FLAG } from '../command.js'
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
    .option(...QUIET_FLAG)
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
  const fine = ['added', 'unchanged']
  const tally = await withStore(store, (drive) => terminal.results(drive.backfill(options), fine))
  terminal.say(tally.toString())
  return tally.allAmong(fine) ? EXIT.ok : EXIT.failed
}
