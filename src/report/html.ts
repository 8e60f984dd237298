import { escapeHtml } from '../util/text.js'
import type { Cells } from './cells.js'
import type { Overview } from './overview.js'
import { allowed, SCRIPT, STYLE } from './page.js'

/** A page with more rows than this, of one status, would not open. The counts stay complete. */
const MAX_ROWS = 200_000

const cutNote = (status: string): string =>
  `Only the first ${MAX_ROWS.toLocaleString('en')} ${status} rows are listed. A CSV report has all.`

/** The rows stream out as data, and the verdict follows them, once it is known. */
export async function* htmlReport(
  rows: AsyncIterable<Cells>,
  overview: () => Overview,
  time: Date
): AsyncGenerator<string> {
  yield `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${allowed(SCRIPT)}; style-src 'unsafe-inline'">
<title>${overview().title}</title>
<style>${STYLE}</style>
<script type="application/json" id="rows">[`
  const written = new Map<string, number>()
  let separator = ''
  for await (const cells of rows) {
    const count = (written.get(cells[0]) ?? 0) + 1
    written.set(cells[0], count)
    if (count > MAX_ROWS) continue
    yield separator + JSON.stringify(cells).replaceAll('<', '\\u003c')
    separator = ',\n'
  }
  yield `]</script>\n${body(overview(), time)}\n<script>${SCRIPT}</script>\n</html>\n`
}

function body(overview: Overview, time: Date): string {
  const { ok, verdict, counts, source, catalogs, drive } = overview
  const code = (text: string): string => `<code>${escapeHtml(text)}</code>`
  const cut = counts.filter(([, count]) => count > MAX_ROWS).map(([status]) => cutNote(status))
  const notes = [...overview.notes, ...cut]
  const bar = counts.map(
    ([status, count]) => `<i class="${status}" style="flex-grow:${count}"></i>`
  )
  const filters = counts.map(
    ([status, count]) =>
      `<label class="${status}"><input type="checkbox" value="${status}" checked> ${status} <b>${count.toLocaleString('en')}</b></label>`
  )
  const against = catalogs.length > 0 ? ` against ${catalogs.map(code).join(', ')}` : ''
  return `<main>
<h1 class="${ok ? 'match' : 'mismatch'}">${verdict}</h1>
<p>The ${source.kind} ${code(source.name)}${against}, on ${time.toISOString().slice(0, 16).replace('T', ' at ')} UTC.</p>
${drive ? `<p>Drive ${code(drive.key)}, version ${drive.version}.</p>` : ''}
<ul>${notes.map((note) => `<li>${escapeHtml(note)}</li>`).join('')}</ul>
<div id="bar" aria-hidden="true">${bar.join('')}</div>
<form id="filters">${filters.join('')}<input type="search" id="search" placeholder="Filter by name or digest" aria-label="Filter by name or digest"></form>
<noscript>The table of files needs JavaScript.</noscript>
<table><thead><tr><th>Status</th><th>File</th><th>Expected</th><th>Found</th></tr></thead><tbody></tbody></table>
<p><span id="shown" role="status"></span> <button id="more" hidden>Show more</button></p>
</main>`
}
