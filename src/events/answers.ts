// The three answers at the top of the page. None is "ok" unless the record shows it.
import { counted } from '../report/markup.js'
import { localDay } from '../util/dates.js'
import { formatBytes } from '../util/text.js'
import type { Incident } from './incidents.js'
import type { Period } from './period.js'
import type { StoreEvent } from './read-events.js'
import type { Proofs } from './standing.js'
import { describeCounts } from './words.js'

export interface Answer {
  readonly status: 'ok' | 'failed' | 'suspect'
  readonly short: string
  readonly details: readonly (string | false)[]
}

export function provedAnswer(
  proofs: Proofs | string,
  period: Period,
  runs: Iterable<StoreEvent>
): Answer & { readonly headline: string } {
  if (typeof proofs === 'string')
    return {
      headline: 'The store cannot be read',
      status: 'failed',
      short: 'Unknown',
      details: [`${proofs}.`]
    }
  const { files, bytes, oldest, later } = proofs
  const total = Object.values(files).reduce((a, b) => a + b)
  const details = [
    `A file is proved when it is read and found to have its hashes. The collection now holds ${counted(total, 'file')}, ${formatBytes(bytes)}.`,
    files.overdue > 0 && `Last proved before the period: ${counted(files.overdue, 'file')}.`,
    files.never > 0 && `Never proved in this store: ${counted(files.never, 'file')}.`,
    files.failed > 0 && `Failed: ${counted(files.failed, 'file')}.`
  ]
  function answer(
    status: Answer['status'],
    short: string,
    headline: string,
    more?: string
  ): Answer & { headline: string } {
    return { status, short, headline, details: [more ?? false, ...details] }
  }
  const share = `${(files.proved - later).toLocaleString('en')} of ${counted(total, 'file')}`
  const within = period.start > -Infinity || period.end < Infinity ? ' within the period' : ''
  const yes = `Every file was proved${within}`
  if (files.failed > 0)
    return answer(
      'failed',
      `No: ${share}`,
      `${counted(files.failed, 'file')} failed the last verification`
    )
  if (total === 0) return answer('suspect', 'No files', 'The store has no files')
  const { witness, version } = courseOf(runs, period)
  const hasEnded = period.end < Date.now()
  const isAsThen = !hasEnded || version === proofs.version
  if (isAsThen && files.proved - later === total)
    return answer('ok', `Yes: ${share}`, yes, `The oldest proof is from ${localDay(oldest)}.`)
  // The store keeps only each file's last proof, so for a period that has ended the record must tell.
  if (hasEnded && witness)
    return answer(
      'ok',
      'Yes',
      yes,
      `The verification of ${localDay(witness.time)} showed that of the files that there were then.`
    )
  if (isAsThen && later === 0)
    return answer('suspect', `No: ${share}`, `Not every file was proved${within}`)
  const unknown =
    'The collection has been changed or read again since the period, and no run within it proved every file.'
  return answer(
    'suspect',
    'Not shown',
    `The record does not show that every file was proved${within}`,
    unknown
  )
}

/** The version at the period's end, and a run that showed all of that to be proved within the period. */
function courseOf(
  runs: Iterable<StoreEvent>,
  { start }: Period
): { witness?: StoreEvent; version?: number } {
  let [witness, version]: [StoreEvent?, number?] = []
  for (const run of runs) {
    const { event, provedSince, versionBefore, versionAfter } = run
    if (versionBefore === undefined) continue
    version = versionAfter ?? (event === 'verify' || event === 'copies' ? versionBefore : undefined)
    if (provedSince && Date.parse(provedSince) >= start) witness = run
    else if (version !== witness?.versionAfter) witness = undefined
  }
  return { witness, version }
}

export function copiesAnswer(runs: Iterable<StoreEvent>, proofs: Proofs | string): Answer {
  let last: StoreEvent | undefined
  // A count that an error has ended says nothing of the copies.
  for (const run of runs)
    if (run.event === 'copies' && ['ok', 'failed'].includes(run.outcome) && !run.reason) last = run
  if (!last)
    return {
      status: 'suspect',
      short: 'Not counted',
      details: ['The command copies did not run in this period.']
    }
  const { time, ok, counts, versionAfter } = last
  const isOutdated = typeof proofs !== 'string' && proofs.version !== versionAfter
  return {
    status: !ok ? 'failed' : isOutdated ? 'suspect' : 'ok',
    short: `${counts.complete ?? 'None'} complete`,
    details: [
      `Counted on ${localDay(time)}: ${describeCounts(last) || 'no peer had the drive'}.`,
      !ok && 'That is fewer than there should be.',
      isOutdated && 'The collection has changed since then.',
      'Only mirrors that were online are counted.'
    ]
  }
}

export function isMended({ ending }: Incident): boolean {
  return ending !== undefined && ending.how !== 'removed' && ending.how !== 'replaced'
}

export function failuresAnswer(incidents: Iterable<Incident>, runs: Iterable<StoreEvent>): Answer {
  let [total, mended, open, broken, omitted] = [0, 0, 0, 0, 0]
  for (const incident of incidents) {
    total++
    if (isMended(incident)) mended++
    else if (!incident.ending) open++
  }
  for (const { event, outcome, reason, follows, omitted: unlisted = 0 } of runs) {
    if (reason !== undefined || (outcome === 'unfinished' && !follows)) broken++
    if (event !== 'prune') omitted += unlisted
  }
  const gone = total - mended - open
  const isAllMended = mended === total && omitted === 0
  const ofFiles = `${counted(total, 'failure')}, ${isAllMended ? 'all' : mended.toLocaleString('en')} mended`
  return {
    status: open > 0 ? 'failed' : isAllMended && broken === 0 ? 'ok' : 'suspect',
    short:
      total > 0
        ? ofFiles
        : broken > 0
          ? `${counted(broken, 'run')} did not finish`
          : 'No failure was found',
    details: [
      open > 0 && `Not mended: ${open.toLocaleString('en')}.`,
      gone > 0 && `Removed or replaced instead: ${gone.toLocaleString('en')}.`,
      omitted > 0 &&
        `The runs left ${counted(omitted, 'more finding')} unlisted, whose fate is not known.`,
      broken > 0 &&
        `Runs that an error ended, that were killed or that are still running: ${broken.toLocaleString('en')}.`
    ]
  }
}
