// What a report says of a whole run, whether that is a check or a verification.
import { describeBacklog, type VerifySummary } from '../drive/verify/verify-run.js'
import { basisOf, verdictOf, type CheckSummary } from './check-run.js'
import { checkAdvice, verificationAdvice, type Advice, type AdviceTable } from './findings.js'
import { anyOf } from './markup.js'

/** A status that occurred. */
export interface Finding extends Advice {
  readonly status: string
  readonly word: string
  readonly count: number
}

export interface Overview {
  readonly title: string
  readonly ok: boolean
  readonly verdict: string
  readonly source: { readonly kind: string; readonly name: string }
  readonly catalogs: readonly string[]
  readonly drive: { readonly key?: string; readonly version: number } | undefined
  readonly notes: readonly string[]
  /** The worst first. */
  readonly findings: readonly Finding[]
}

function findingsOf(table: AdviceTable, counts: Readonly<Record<string, number>>): Finding[] {
  return Object.entries(table).flatMap(([status, advice]) =>
    counts[status] ? { status, word: status, count: counts[status], ...advice } : []
  )
}

/** In the words of the rows. */
function whatIsWrong(findings: readonly Finding[]): string | undefined {
  const words = findings.filter(({ text }) => text).map(({ word }) => word)
  return words.length > 0 ? `Some files are ${anyOf(words)}` : undefined
}

/** `hasRot` says that some result was marked `damaged`, which the summary of a check does not count. */
export function overviewOf(summary: CheckSummary | VerifySummary, hasRot = false): Overview {
  const { ok, drive } = summary
  if ('source' in summary) {
    const { source, catalogs, counts } = summary
    const notes = [basisOf(summary), ...summary.notes]
    const findings = findingsOf(checkAdvice(summary, hasRot), counts)
    // The command's own verdict has the words of the rows only where files are damaged or missing.
    const isOtherFailure = !ok && counts.mismatch + counts.missing === 0
    const wasCompared = counts.match + counts.moved + counts.unchecked > 0
    const verdict = (isOtherFailure && wasCompared && whatIsWrong(findings)) || verdictOf(summary)
    return { title: 'Catalog check', ok, verdict, source, catalogs, drive, notes, findings }
  }
  const { store, path } = summary
  const source = { kind: 'drive', name: path === '/' ? store : `${store}:${path}` }
  const notes = ['Checked by reading the content and comparing it with the recorded hashes.']
  const backlog = describeBacklog(summary).join(', and ')
  if (backlog) notes.push(`Other files: ${backlog}.`)
  const findings = findingsOf(verificationAdvice(store), summary.counts)
  const verdict = ok ? goodVerdict(summary) : (whatIsWrong(findings) ?? 'Nothing was verified')
  return { title: 'Verification', ok, verdict, source, catalogs: [], drive, notes, findings }
}

function goodVerdict({ counts, left, current }: VerifySummary): string {
  if (!counts.ok && current > 0) return 'No file was due'
  return left + current > 0 || counts.unhashed
    ? 'The files that were read are intact'
    : 'All files are intact'
}
