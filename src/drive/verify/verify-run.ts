import type { VerifyResult } from './verify.js'

/** What a whole verification came to. */
export interface VerifySummary {
  /** Whether all is well: nothing failed now, and no earlier failure is still unmended. */
  readonly ok: boolean
  /** Results by status. Those that are `damaged`, `changed` or `missing` are counted under that word. */
  readonly counts: Readonly<Record<string, number>>
  /** The store's folder. */
  readonly store: string
  /** The drive's key in hex, and the version that was read. */
  readonly drive: { readonly key: string; readonly version: number }
  /** The part of the drive that was verified. */
  readonly path: string
  /** Files that were verified lately, and were not read. */
  readonly current: number
  /** Files that are due, and were left for the next run. */
  readonly left: number
}

/** Results as they come, and after the last one a summary. */
export interface VerifyRun extends AsyncIterable<VerifyResult> {
  /** Complete once the last result has been taken. */
  readonly summary: VerifySummary
}

/** What a bounded run did not read, in words. */
export function describeBacklog({ current, left }: VerifySummary): string[] {
  return [
    ...(current > 0 ? [`${current} verified lately and not read`] : []),
    ...(left > 0 ? [`${left} still due`] : [])
  ]
}
