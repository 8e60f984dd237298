import { invalidArgument } from '../util/errors.js'

const MILLISECONDS = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
  y: 31_536_000_000
}

/** Reads `90d`, `1.5h` or `1h30m` as milliseconds. */
export function duration(text: string): number {
  const part = /(\d+(?:\.\d+)?)(ms|[smhdwy])/g
  const parts = [...text.matchAll(part)].map(
    ([, count, unit]) => Number(count) * MILLISECONDS[unit as keyof typeof MILLISECONDS]
  )
  const total = Math.round(parts.reduce((sum, time) => sum + time, 0))
  if (text === '0' || (text !== '' && text.replace(part, '') === '' && Number.isSafeInteger(total)))
    return total
  throw invalidArgument(
    `"${text}" is not a length of time; write a number and s, m, h, d, w or y, such as 90d`
  )
}

/** Reads `500G` or `500GiB` in powers of 1024, and `500GB` in powers of 1000, as coreutils do. */
export function byteCount(text: string): number {
  const [, count, prefix = '', suffix] = /^(\d+(?:\.\d+)?) ?([kmgtp])?(i?b)?$/i.exec(text) ?? []
  const power = prefix ? 'kmgtp'.indexOf(prefix.toLowerCase()) + 1 : 0
  const bytes = Math.round(Number(count) * (suffix?.length === 1 ? 1000 : 1024) ** power)
  if (Number.isSafeInteger(bytes)) return bytes
  throw invalidArgument(`"${text}" is not a size; write a number and K, M, G or T, such as 500G`)
}

export function milliseconds(seconds: string): number {
  if (Number(seconds) > 0 && Number(seconds) <= 2e6) return Math.ceil(Number(seconds) * 1000)
  throw invalidArgument(`"${seconds}" is not a number of seconds`)
}
