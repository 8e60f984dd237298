import type { Command } from 'commander'
import { diff, type DiffResult } from '../../diff/diff.js'
import { action, command, JSON_FLAG, versionOrDate } from '../command.js'
import { readStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { statusLine, Tally } from '../text.js'

export function define(parent: Command): void {
  command(
    parent,
    'diff <store> <from> [to]',
    'List what was added, removed, changed and moved between two versions or dates. No content is read, and [to] is by default the latest.',
    ['$ diff store 2026-03-01', '$ diff store 120 240 --json']
  )
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, from: string, to?: string): Promise<number> {
  const [older, newer] = [versionOrDate(from), to === undefined ? to : versionOrDate(to)]
  return readStore(terminal, store, async (drive) => {
    const tally = new Tally()
    const results = diff(drive, older, newer, { signal: terminal.signal, onNote: terminal.note })
    await terminal.each(results, (result) => {
      tally.add(result.status)
      return terminal.result(result, () => describe(result))
    })
    terminal.say(tally.total > 0 ? tally.toString() : 'no differences')
    return EXIT.ok
  })
}

function describe({ status, path, from, reason }: DiffResult): string {
  return statusLine({ status, reason, path: from ? `${from} -> ${path}` : path })
}
