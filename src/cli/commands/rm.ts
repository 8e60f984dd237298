import type { Command } from 'commander'
import { remove } from '../../add/remove.js'
import { action, command, JSON_FLAG, QUIET_FLAG } from '../command.js'
import { noteHistoryKeeps, withStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

export function define(parent: Command): void {
  command(
    parent,
    'rm <store> <path...>',
    "Remove files or folders. Their content stays in the drive's history, where anyone with the key can read it, until it is pruned.",
    ['$ rm store /notes.txt /drafts']
  )
    .option(...QUIET_FLAG)
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, paths: string[]): Promise<number> {
  return withStore(store, async (drive) => {
    const { version } = drive
    const tally = await terminal.results(remove(drive, paths, { signal: terminal.signal }), [
      'removed'
    ])
    if (tally.of('removed') > 0) noteHistoryKeeps(terminal, store, drive, version)
    terminal.say(tally.toString())
    return tally.allAmong(['removed']) ? EXIT.ok : EXIT.failed
  })
}
