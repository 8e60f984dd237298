// Stores with a record of events.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { events } from '../../dist/index.js'
import { all } from '../helpers.js'

export const logOf = (store) => join(store, 'events.log')

export const runsOf = (store, options) => all(events(store, options))

/** Each run as its command and outcome, and then its files of note. */
export const story = async (store, options) =>
  (await runsOf(store, options)).map(({ event, outcome, files }) =>
    [event, outcome, ...files.map(({ status, path }) => `${status} ${path}`)].join(', ')
  )

/** Moves the runs, in their order, to these times. */
export function redate(store, times) {
  const lines = readFileSync(logOf(store), 'utf8').trimEnd().split('\n').map(JSON.parse)
  const runs = [...new Set(lines.map(({ run }) => run))]
  for (const line of lines) {
    const time = times[runs.indexOf(line.run)]
    if (line.event && time) line.time = line.written = new Date(time).toISOString()
  }
  writeFileSync(logOf(store), lines.map((line) => `${JSON.stringify(line)}\n`).join(''))
}
