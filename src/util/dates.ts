import { invalidArgument } from './errors.js'

/** A `Date`, or text in ISO 8601, such as `2026-03-01` or `2026-03-01T14:30+01:00`. Without a zone it is local. */
export type When = Date | string

const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/

/** Milliseconds since 1970. A date alone stands for the first of them in that day, or for the last. */
export function instantOf(when: When, edge: 'first' | 'last' = 'first'): number {
  const time = when instanceof Date ? when.getTime() : parse(String(when), edge)
  if (!Number.isNaN(time)) return time
  throw invalidArgument(
    `"${String(when)}" is not a date; write it as 2026-03-01, or with a time as 2026-03-01T14:30`
  )
}

function parse(text: string, edge: 'first' | 'last'): number {
  const [, year, month, day, clock, zone = ''] = ISO.exec(text) ?? []
  // `Date` would take 30 February for a day in March.
  const isReal = new Date(Date.UTC(+year!, +month! - 1, +day!)).getUTCMonth() === +month! - 1
  if (!isReal) return NaN
  const offset = zone.replace(
    /^([+-]\d\d):?(\d\d)?$/,
    (_, hours: string, minutes: string = '00') => `${hours}:${minutes}`
  )
  const ofDay = edge === 'first' ? '00:00' : '23:59:59.999'
  return Date.parse(`${year}-${month}-${day}T${clock ?? ofDay}${offset}`)
}

/** As `2026-03-01 14:30:05`, which `instantOf` reads again. */
export function localTime(time: number | string): string {
  const date = new Date(time)
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000)
  return shifted.toISOString().slice(0, 19).replace('T', ' ')
}

export function localDay(time: number | string): string {
  return localTime(time).slice(0, 10)
}
