// The record as one page, which answers a director's questions first. It needs no script.
import { counted, markup, shownName, type Html } from '../report/markup.js'
import { reportHead } from '../report/page.js'
import { localTime } from '../util/dates.js'
import { formatBytes } from '../util/text.js'
import type { Ending, Incident } from './incidents.js'
import type { Period, ReportSubject } from './period.js'
import type { StoreEvent } from './read-events.js'
import { standingOf, type Proofs } from './standing.js'
import { describeCounts, describeRun } from './words.js'

/** Of each table. A CSV report has all. */
const MOST_ROWS = 2000

const STYLE = `
.failed, .lost { --c: var(--red) } .suspect, .interrupted, .unfinished { --c: var(--orange) }
#answers { display: grid; grid-template-columns: repeat(auto-fit, minmax(15rem, 1fr)); gap: 1rem; margin: 1.5rem 0 }
#answers section { padding: .25rem 1rem; border-left: 5px solid var(--c); background: #8881 }
#answers h2 { font-size: 1rem; margin: .5rem 0 0 }
#answers p { margin: .3rem 0 .5rem }
#answers strong { display: block; font-size: 1.3rem; color: var(--c) }
td b { color: var(--c) }
th.narrow { width: 9.5rem }
`

const ENDINGS: Record<Ending['how'], string> = {
  repaired: 'Mended by a repair',
  proved: 'Proved sound',
  added: 'Imported again since',
  removed: 'Removed from the collection since'
}

const day = (time: string | number): string => localTime(time).slice(0, 10)

interface Answer {
  readonly status: 'ok' | 'failed' | 'suspect'
  readonly short: string
  readonly details: readonly (string | false)[]
}

export async function* eventsPage(subject: ReportSubject): AsyncGenerator<string> {
  const { name, period, chosen } = subject
  const { proofs, incidents } = await standingOf(subject)
  const proved = provedAnswer(proofs, period)
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone
  yield markup`${reportHead(`Record of ${name}`, STYLE)}<main>
<h1 class="${proved.status}">${headline(proofs, period)}</h1>
<p>The store <code>${shownName(name)}</code>, ${describePeriod(period)}. Written on ${day(Date.now())}, with times in ${zone}.</p>
<div id="answers">
${answerBox('Is every file proved?', proved)}
${answerBox('How many other copies?', copiesAnswer(chosen(), proofs))}
${answerBox('What failed, and was it mended?', failuresAnswer(incidents))}
</div>
`.markup
  const incidentsHead = markup`<th class="narrow">Found</th><th>File</th><th>Since then</th>`
  yield* table('What failed', incidentsHead, openFirst(incidents), incidentRow)
  const runsHead = markup`<th class="narrow">Time</th><th class="narrow">Command</th><th>Result</th><th>By</th>`
  yield* table('What was done', runsHead, chosen(), runRow)
  yield "<p><small>This record is the store's own. It is not signed.</small></p>\n</main>\n</html>\n"
}

function describePeriod({ start, end }: Period): string {
  const from = start > -Infinity ? day(start) : 'the start of its record'
  return `from ${from} to ${day(Math.min(end, Date.now()))}`
}

const sinceOf = ({ start }: Period): string => (start > -Infinity ? ` since ${day(start)}` : '')
const totalOf = ({ files }: Proofs): number => Object.values(files).reduce((a, b) => a + b)

function headline(proofs: Proofs | string, period: Period): string {
  if (typeof proofs === 'string') return 'The store cannot be read'
  const { failed, proved } = proofs.files
  if (totalOf(proofs) === 0) return 'The store has no files'
  if (failed > 0) return `${counted(failed, 'file')} failed the last verification`
  return `${proved === totalOf(proofs) ? 'Every' : 'Not every'} file has been proved${sinceOf(period)}`
}

function provedAnswer(proofs: Proofs | string, period: Period): Answer {
  if (typeof proofs === 'string')
    return { status: 'failed', short: 'Unknown', details: [`${proofs}.`] }
  const { files, bytes, oldest, later } = proofs
  const total = totalOf(proofs)
  const isAll = total > 0 && files.proved === total
  return {
    status: isAll ? 'ok' : files.failed > 0 ? 'failed' : 'suspect',
    short: `${isAll ? 'Yes' : 'No'}: ${files.proved.toLocaleString('en')} of ${counted(total, 'file')}`,
    details: [
      `A file is proved when it is read and found to have its hashes. The collection holds ${formatBytes(bytes)}.`,
      files.proved > 0 && `The oldest of these proofs is from ${day(oldest)}.`,
      later > 0 &&
        `For ${counted(later, 'file')} the last proof, which is the only one kept, came after the period.`,
      files.overdue > 0 && `Last proved before the period: ${counted(files.overdue, 'file')}.`,
      files.never > 0 && `Never proved in this store: ${counted(files.never, 'file')}.`,
      files.failed > 0 && `Failed: ${counted(files.failed, 'file')}.`
    ]
  }
}

function copiesAnswer(runs: Iterable<StoreEvent>, proofs: Proofs | string): Answer {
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
      `Counted on ${day(time)}: ${describeCounts(last) || 'no peer had the drive'}.`,
      !ok && 'That is fewer than there should be.',
      isOutdated && 'The collection has changed since then.',
      'Only mirrors that were online are counted.'
    ]
  }
}

function failuresAnswer(incidents: Iterable<Incident>): Answer {
  const counts = { mended: 0, removed: 0, open: 0 }
  for (const { ending } of incidents)
    counts[!ending ? 'open' : ending.how === 'removed' ? 'removed' : 'mended']++
  const { mended, removed, open } = counts
  const total = mended + removed + open
  if (total === 0) return { status: 'ok', short: 'No failure was found', details: [] }
  return {
    status: open > 0 ? 'failed' : removed > 0 ? 'suspect' : 'ok',
    short: `${counted(total, 'failure')}, ${mended === total ? 'all' : mended.toLocaleString('en')} mended`,
    details: [
      open > 0 && `Not mended: ${open.toLocaleString('en')}.`,
      removed > 0 && `Removed from the collection instead: ${removed.toLocaleString('en')}.`
    ]
  }
}

function answerBox(question: string, { status, short, details }: Answer): Html {
  const text = details.filter(Boolean).join(' ')
  return markup`<section class="${status}"><h2>${question}</h2><p><strong>${short}</strong> ${text}</p></section>`
}

function* openFirst(incidents: Iterable<Incident>): Generator<Incident> {
  for (const incident of incidents) if (!incident.ending) yield incident
  for (const incident of incidents) if (incident.ending) yield incident
}

function* table<T>(
  title: string,
  head: Html,
  items: Iterable<T>,
  row: (item: T) => Html
): Generator<string> {
  let count = 0
  for (const item of items) {
    if (count === 0)
      yield markup`<h2>${title}</h2>\n<table class="stacks"><thead><tr>${head}</tr></thead><tbody>\n`
        .markup
    if (++count <= MOST_ROWS) yield row(item).markup
  }
  if (count > 0) yield '</tbody></table>\n'
  if (count > MOST_ROWS)
    yield `<p>And ${counted(count - MOST_ROWS, 'more row')}, which a CSV report has.</p>\n`
}

function incidentRow({ path, version, status, reason, found, ending }: Incident): Html {
  const name = path === '/' ? 'The store as a whole' : shownName(path)
  const since = ending
    ? ENDINGS[ending.how] + (ending.time ? ` on ${day(ending.time)}` : '')
    : 'Not mended'
  const what = [status, version && `at version ${version}`, reason].filter(Boolean).join(', ')
  return markup`<tr class="${!ending ? 'failed' : ending.how === 'removed' ? 'suspect' : 'ok'}"><td>${day(found)}</td><td>${name}<small>${what}</small></td><td><b>${since}</b></td></tr>\n`
}

function runRow(run: StoreEvent): Html {
  const { time, event, outcome, user, host, note } = run
  return markup`<tr class="${outcome}"><td>${localTime(time).slice(0, 16)}</td><td>${event}</td><td><b>${outcome}</b> ${describeRun(run)}</td><td>${user}@${host}${note && markup`<small>${shownName(note)}</small>`}</td></tr>\n`
}
