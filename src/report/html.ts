import { printable } from '../util/text.js'
import type { Cells } from './cells.js'
import { counted, markup, shownName, type Html } from './markup.js'
import type { Finding, Overview } from './overview.js'
import { reportHead } from './page.js'
import { RESULTS_SCRIPT, RESULTS_STYLE } from './results-page.js'

/** A page with more rows than this, of one status, would not open. The counts stay complete. */
const MAX_ROWS = 200_000
/** Where no script runs, as in a mail program, so many files of each kind of finding are named. */
const MOST_NAMED = 100

const cutNote = ({ word }: Finding): string =>
  `Only the first ${MAX_ROWS.toLocaleString('en')} ${word} rows are listed. A CSV report has all.`

/** The rows stream out as data, and the verdict follows them, once it is known. */
export async function* htmlReport(
  rows: AsyncIterable<Cells>,
  overview: () => Overview,
  time: Date
): AsyncGenerator<string> {
  yield reportHead(overview().title, RESULTS_STYLE, RESULTS_SCRIPT).markup
  yield '<script type="application/json" id="rows">['
  const written = new Map<string, number>()
  const named: Cells[] = []
  let separator = ''
  for await (const cells of rows) {
    const count = (written.get(cells[0]) ?? 0) + 1
    written.set(cells[0], count)
    if (count <= MOST_NAMED) named.push(cells)
    if (count > MAX_ROWS) continue
    yield separator + JSON.stringify(cells.map(printable)).replaceAll('<', '\\u003c')
    separator = ',\n'
  }
  const main = body(overview(), named, time).markup
  yield `]</script>\n${main}\n<script>${RESULTS_SCRIPT}</script>\n</html>\n`
}

function body(overview: Overview, named: readonly Cells[], time: Date): Html {
  const { ok, verdict, findings, source, catalogs, drive } = overview
  const code = (text: string): Html => markup`<code>${shownName(text)}</code>`
  const notes = [
    ...overview.notes,
    ...findings.filter(({ count }) => count > MAX_ROWS).map(cutNote)
  ]
  const wrong = findings.filter(({ text }) => text)
  const bar = findings.map(
    ({ status, count }) => markup`<i class="${status}" style="flex-grow:${String(count)}"></i>`
  )
  const filters = findings.map(
    ({ status, word, count }) =>
      markup`<label class="${status}"><input type="checkbox" value="${status}" data-word="${word}" checked> ${word} <b>${count.toLocaleString('en')}</b></label>`
  )
  const against = catalogs.map((name, at) => markup`${at === 0 ? ' against' : ','} ${code(name)}`)
  return markup`<main>
<h1 class="${ok ? 'match' : 'mismatch'}">${verdict}</h1>
<ul id="findings">${wrong.map(nextStep)}</ul>
<p>The ${source.kind} ${code(source.name)}${against}, on ${time.toISOString().slice(0, 16).replace('T', ' at ')} UTC.</p>
${drive && markup`<p>Drive ${drive.key && markup`<code>${drive.key}</code>, `}version ${String(drive.version)}.</p>`}
<ul id="notes">${notes.map((note) => markup`<li>${note}</li>`)}</ul>
<div id="bar" aria-hidden="true">${bar}</div>
<form id="filters">${filters}<input type="search" id="search" placeholder="Filter by name or digest" aria-label="Filter by name or digest"></form>
<noscript><style>#filters input, table { display: none }</style>${plainList(wrong, named)}</noscript>
<table class="stacks"><thead><tr><th>Status</th><th>File</th><th>Expected</th><th>Found</th></tr></thead><tbody></tbody></table>
<p><span id="shown" role="status"></span> <button id="more" hidden>Show more</button></p>
</main>`
}

function nextStep({ status, word, count, text, commands = [] }: Finding): Html {
  const lines = commands.map(
    (line) => markup`<code class="command">hyperdrive-hashes ${line}</code>`
  )
  return markup`<li class="${status}"><b>${counted(count, 'file')} ${count === 1 ? 'is' : 'are'} ${word}.</b> ${text}${lines}</li>\n`
}

function plainList(wrong: readonly Finding[], named: readonly Cells[]): Html {
  const items = wrong.map(({ status, word }) =>
    named
      .filter((cells) => cells[0] === status)
      .map(([, path]) => markup`<li class="${status}"><b>${word}</b> ${shownName(path)}</li>\n`)
  )
  return markup`<p>The whole table needs JavaScript. Without it, up to ${String(MOST_NAMED)} files of each finding are named.</p><ul>${items}</ul>`
}
