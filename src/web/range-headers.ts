// What an answer's headers say of which part, and of which version, of a file it has.
import type { Answer } from './client.js'

export function lastModified({ headers }: Answer): number | undefined {
  return Date.parse(headers['last-modified'] ?? '') || undefined
}

/** Where an answer's body starts in the file, or NaN if that is unclear, and the whole file's length. */
export function extentOf({ status, headers }: Answer): { start: number; total?: number } {
  const length =
    headers['content-length'] === undefined ? undefined : Number(headers['content-length'])
  if (status !== 206) return { start: 0, total: length }
  const [, first, last, total] =
    /^bytes (\d+)-(\d+)\/(\d+)?/.exec(headers['content-range'] ?? '') ?? []
  const fits = length === undefined || length === Number(last) - Number(first) + 1
  return {
    start: fits ? Number(first) : NaN,
    total: total === undefined ? undefined : Number(total)
  }
}

/** What `If-Range` can take: RFC 9110, 13.1.5. */
export function validatorOf({ headers }: Answer): string | undefined {
  return headers.etag?.startsWith('"') ? headers.etag : headers['last-modified']
}

/** A file can change again within the second of its date: RFC 9110, 8.8.2.2. */
export function strongValidatorOf(answer: Answer): string | undefined {
  const validator = validatorOf(answer)
  const age = (Date.parse(answer.headers.date ?? '') || Date.now()) - (lastModified(answer) ?? NaN)
  return validator?.startsWith('"') || age >= 1000 ? validator : undefined
}
