import type { Command } from 'commander'
import { remove } from '../../add/remove.js'
import { HashedDrive } from '../../drive/hashed-drive.js'
import { FINE } from '../../util/runs.js'
import { action, command, JSON_FLAG, NOTE_FLAG, QUIET_FLAG, silentFlag } from '../command.js'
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
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, paths: string[]): Promise<number> {
  async function rm(drive: HashedDrive): Promise<number> {
    const { version } = drive
    const tally = await terminal.results(remove(drive, paths, terminal.task), FINE.rm)
    if (tally.of('removed') > 0) noteHistoryKeeps(terminal, store, drive, version)
    terminal.say(tally.toString())
    return tally.allAmong(FINE.rm) ? EXIT.ok : EXIT.failed
  }
  return withStore(terminal, store, rm, { event: 'rm' })
}
