// What a report says of a whole run, whether that is a check or a verification.
import { describeBacklog, type VerifySummary } from '../drive/verify-run.js'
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

const VERIFY_WORDS = [
  'damaged',
  'mismatch',
  'malformed',
  'unavailable',
  'unsupported',
  'unhashed',
  'ok'
]

function inOrder(
  order: readonly string[],
  counts: Readonly<Record<string, number>>
): Overview['counts'] {
  return order.flatMap((status) => (counts[status] ? [[status, counts[status]] as const] : []))
}

export function overviewOf(summary: CheckSummary | VerifySummary): Overview {
  const { ok, drive, counts } = summary
  if ('source' in summary) {
    const { source, catalogs } = summary
    const notes = [basisOf(summary), ...summary.notes]
    return {
      title: 'Catalog check',
      ok,
      verdict: verdictOf(summary),
      source,
      catalogs,
      drive,
      notes,
      counts: inOrder(CHECK_STATUSES, counts)
    }
  }
  const backlog = describeBacklog(summary).join(', and ')
  return {
    title: 'Verification',
    ok,
    verdict: verificationVerdict(summary),
    source: {
      kind: 'drive',
      name: summary.path === '/' ? summary.store : `${summary.store}:${summary.path}`
    },
    catalogs: [],
    drive,
    notes: [
      'Checked by reading the content and comparing it with the recorded hashes.',
      ...(backlog ? [`Other files: ${backlog}.`] : [])
    ],
    counts: inOrder(VERIFY_WORDS, counts)
  }
}

function verificationVerdict({ ok, counts, left, current }: VerifySummary): string {
  if (!ok)
    return counts.damaged || counts.mismatch
      ? 'Some files are damaged'
      : 'Some files could not be verified'
  if (!counts.ok && current > 0) return 'No file was due'
  return left + current > 0 || counts.unhashed
    ? 'The files that were read are intact'
    : 'All files are intact'
}
