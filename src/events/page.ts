// The record as one page, which answers a director's questions first. It needs no script.
import { counted, markup, shownName, type Html } from '../report/markup.js'
import { reportHead } from '../report/page.js'
import { localDay, localTime } from '../util/dates.js'
import { copiesAnswer, failuresAnswer, isMended, provedAnswer, type Answer } from './answers.js'
import type { Ending, Incident } from './incidents.js'
import type { Period, ReportSubject } from './period.js'
import type { StoreEvent } from './read-events.js'
import { standingOf } from './standing.js'
import { describeRun } from './words.js'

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
  imported: 'Imported since',
  replaced: 'Replaced by other content since',
  removed: 'Removed since'
}

export async function* eventsPage(subject: ReportSubject): AsyncGenerator<string> {
  const { name, period, chosen } = subject
  const { proofs, incidents } = await standingOf(subject)
  const proved = provedAnswer(proofs, period, chosen())
  const failures = failuresAnswer(incidents, chosen())
  const hasCaveat = proved.status === 'ok' && failures.status === 'failed'
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone
  yield markup`${reportHead(`Record of ${name}`, STYLE)}<main>
<h1 class="${hasCaveat ? 'failed' : proved.status}">${proved.headline}${hasCaveat && ', but not all that failed is mended'}</h1>
<p>The store <code>${shownName(name)}</code>, ${describePeriod(period)}. Written on ${localDay(Date.now())}, with times in ${zone}.</p>
<div id="answers">
${answerBox('Is every file proved?', proved)}
${answerBox('How many other copies?', copiesAnswer(chosen(), proofs))}
${answerBox('What failed, and was it mended?', failures)}
</div>
`.markup
  const incidentsHead = markup`<th class="narrow">Found</th><th>File</th><th>Since then</th>`
  yield* table('What failed', incidentsHead, openFirst(incidents), incidentRow)
  const runsHead = markup`<th class="narrow">Time</th><th class="narrow">Command</th><th>Result</th><th>By</th>`
  yield* table('What was done', runsHead, chosen(), runRow)
  yield "<p><small>This record is the store's own. It is not signed.</small></p>\n</main>\n</html>\n"
}

function describePeriod({ start, end }: Period): string {
  const from = start > -Infinity ? localDay(start) : 'the start of its record'
  return `from ${from} to ${localDay(Math.min(end, Date.now()))}`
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

function incidentRow(incident: Incident): Html {
  const { path, version, status, reason, found, ending } = incident
  const name = path === '/' ? 'The store as a whole' : shownName(path)
  const since = ending
    ? ENDINGS[ending.how] +
      (ending.time && isMended(incident) ? ` on ${localDay(ending.time)}` : '')
    : 'Not mended'
  const what = [status, version && `at version ${version}`, reason].filter(Boolean).join(', ')
  return markup`<tr class="${!ending ? 'failed' : isMended(incident) ? 'ok' : 'suspect'}"><td>${localDay(found)}</td><td>${name}<small>${what}</small></td><td><b>${since}</b></td></tr>\n`
}

function runRow(run: StoreEvent): Html {
  const { time, event, outcome, user, host, note } = run
  return markup`<tr class="${outcome}"><td>${localTime(time).slice(0, 16)}</td><td>${event}</td><td><b>${outcome}</b> ${describeRun(run)}</td><td>${user}@${host}${note && markup`<small>${shownName(note)}</small>`}</td></tr>\n`
}
