import type { VerifyResult } from './verify.js'

export interface VerifySummary {
  /** Whether all is well: nothing failed now, and no earlier failure is still unmended. */
  readonly ok: boolean
  /** Results by status. Those that are `damaged` are counted under that word. */
  readonly counts: Readonly<Record<string, number>>
  readonly store: string
  readonly drive: { readonly key: string; readonly version: number }
  readonly path: string
  /** Files that were verified lately, and were not read. */
  readonly current: number
  /** Files that are due, and were left for the next run. */
  readonly left: number
}

/** Results as they come, and after the last one a summary. */
export interface VerifyRun extends AsyncIterable<VerifyResult> {
  readonly summary: VerifySummary
}

/** What a bounded run did not read, in words. */
export function describeBacklog({ current, left }: VerifySummary): string[] {
  return [
    ...(current > 0 ? [`${current} verified lately and not read`] : []),
    ...(left > 0 ? [`${left} still due`] : [])
  ]
}
