// What a report says of a whole run, whether that is a check or a verification.
import { describeBacklog, type VerifySummary } from '../drive/verify/verify-run.js'
import { basisOf, CHECK_STATUSES, verdictOf, type CheckSummary } from './check-run.js'

export interface Overview {
  readonly title: string
  readonly ok: boolean
  readonly verdict: string
  readonly source: { readonly kind: string; readonly name: string }
  readonly catalogs: readonly string[]
  readonly drive: { readonly key: string; readonly version: number } | undefined
  readonly notes: readonly string[]
  /** The statuses that occurred, the worst first. */
  readonly counts: readonly (readonly [status: string, count: number])[]
}

const VERIFY_FAILURES = [
  'damaged',
  'mismatch',
  'missing',
  'changed',
  'malformed',
  'unavailable',
  'unsupported'
]

function inOrder(order: readonly string[], counts: Record<string, number>): Overview['counts'] {
  return order.flatMap((status) => (counts[status] ? [[status, counts[status]] as const] : []))
}

export function overviewOf(summary: CheckSummary | VerifySummary): Overview {
  const { ok, drive } = summary
  if ('source' in summary) {
    const { source, catalogs } = summary
    const notes = [basisOf(summary), ...summary.notes]
    const counts = inOrder(CHECK_STATUSES, summary.counts)
    const verdict = verdictOf(summary)
    return { title: 'Catalog check', ok, verdict, source, catalogs, drive, notes, counts }
  }
  const { store, path } = summary
  const source = { kind: 'drive', name: path === '/' ? store : `${store}:${path}` }
  const notes = ['Checked by reading the content and comparing it with the recorded hashes.']
  const backlog = describeBacklog(summary).join(', and ')
  if (backlog) notes.push(`Other files: ${backlog}.`)
  const counts = inOrder([...VERIFY_FAILURES, 'unhashed', 'ok'], summary.counts)
  const verdict = verificationVerdict(summary)
  return { title: 'Verification', ok, verdict, source, catalogs: [], drive, notes, counts }
}

function verificationVerdict({ ok, counts, left, current }: VerifySummary): string {
  if (!ok && (counts.damaged || counts.mismatch)) return 'Some files are damaged'
  if (!ok && (counts.changed || counts.missing)) return 'Some files have changed or are missing'
  if (!ok) return 'Some files could not be verified'
  if (!counts.ok && current > 0) return 'No file was due'
  return left + current > 0 || counts.unhashed
    ? 'The files that were read are intact'
    : 'All files are intact'
}
