import type { Command } from 'commander'
import { notFoundError } from '../../cores/errors.js'
import { action, command, JSON_FLAG, QUIET_FLAG } from '../command.js'
import { withStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags {
  readonly ignoreUnhashed?: boolean
}

export function define(parent: Command): void {
  command(
    parent,
    'verify <store> [path]',
    'Read the content again and compare it with the recorded hashes.',
    ['$ verify store', '$ verify store /images --quiet']
  )
    .option('--ignore-unhashed', 'do not fail over files that have no hashes')
    .option(...QUIET_FLAG)
    .option(...JSON_FLAG)
    .action(action(verify))
}

async function verify(
  terminal: Terminal,
  store: string,
  path = '/',
  flags: Flags
): Promise<number> {
  const fine = flags.ignoreUnhashed ? ['ok', 'unhashed'] : ['ok']
  const tally = await withStore(store, (drive) =>
    terminal.results(drive.verifyAll(path, terminal.task), fine)
  )
  if (tally.total === 0) throw notFoundError(path)
  if (tally.of('unhashed', 'unsupported') > 0)
    terminal.note('backfill adds hashes to files that have none we can check')
  terminal.say(tally.toString())
  return tally.of('ok') > 0 && tally.allAmong(fine) ? EXIT.ok : EXIT.failed
}
