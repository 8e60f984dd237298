import type { Command } from 'commander'
import { events, type EventsOptions } from '../../events/events.js'
import type { StoreEvent } from '../../events/read-events.js'
import { describeRun } from '../../events/words.js'
import { localTime } from '../../util/dates.js'
import { action, command, JSON_FLAG } from '../command.js'
import { EXIT } from '../exit.js'
import type { OutputFlags, Terminal } from '../terminal.js'
import { plural, statusLine } from '../text.js'

type Flags = OutputFlags & Pick<EventsOptions, 'since' | 'until' | 'report'>

export function define(parent: Command): void {
  command(
    parent,
    'events <store>',
    'List what was done to a store, when and by whom. Each run of a command that writes or verifies is there.',
    [
      '$ events store --since 2026-03-01',
      '$ events store --since 2026-01-01 --until 2026-12-31 --report 2026.html'
    ]
  )
    .option('--since <date>', 'only runs that began on this date or later, such as 2026-03-01')
    .option('--until <date>', 'only runs that began on this date or earlier')
    .option('--report <file>', 'write a page (.html), a table (.csv) or PREMIS 3 (.xml) too')
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, store: string, flags: Flags): Promise<number> {
  let runs = 0
  const options = { ...flags, signal: terminal.signal, onNote: terminal.note }
  for await (const event of events(store, options)) {
    runs++
    await terminal.result(event, () => describe(event))
    for (const file of flags.json ? [] : event.files)
      await terminal.result(file, () => `    ${statusLine(file)}`)
  }
  terminal.say(plural(runs, 'run'))
  return EXIT.ok
}

function describe(event: StoreEvent): string {
  const { time, outcome, user, host, note } = event
  const words = [describeRun(event), note && `"${note}"`].filter(Boolean).join('; ')
  return `${localTime(time)}  ${event.event.padEnd(8)} ${outcome.padEnd(11)} ${user}@${host}  ${words}`
}
