import type { Command } from 'commander'
import { notFoundError } from '../../cores/errors.js'
import { action, command, JSON_FLAG, QUIET_FLAG } from '../command.js'
import { readStore, summarize } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags {
  readonly allBlocks?: boolean
  readonly ignoreUnhashed?: boolean
}

export function define(parent: Command): void {
  command(
    parent,
    'verify <store> [path]',
    'Read the content again and compare it with the recorded hashes.',
    ['$ verify store', '$ verify store /images --quiet']
  )
    .option('--all-blocks', 'also prove the history and unhashed content against the signed tree')
    .option('--ignore-unhashed', 'do not fail over files that have no hashes')
    .option(...QUIET_FLAG)
    .option(...JSON_FLAG)
    .action(action(verify))
}

function verify(terminal: Terminal, store: string, path = '/', flags: Flags): Promise<number> {
  const { allBlocks, ignoreUnhashed } = flags
  const fine = ignoreUnhashed ? ['ok', 'unhashed'] : ['ok']
  return readStore(store, async (drive) => {
    const tally = await terminal.results(
      drive.verifyAll(path, { allBlocks, ...terminal.task }),
      fine
    )
    if (tally.total === 0) throw notFoundError(path)
    if (tally.of('unhashed', 'unsupported') > 0)
      terminal.note('backfill adds hashes to files that have none we can check')
    summarize(terminal, tally, store)
    return (allBlocks || tally.of('ok') > 0) && tally.allAmong(fine) ? EXIT.ok : EXIT.failed
  })
}
