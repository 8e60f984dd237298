import { createHash } from 'node:crypto'
import {
  basisOf,
  CHECK_STATUSES,
  verdictOf,
  type CheckResult,
  type CheckRun,
  type CheckSummary
} from '../results.js'
import { cellsOf } from './cells.js'
import { SCRIPT, STYLE } from './page.js'

/** A page with more rows than this, of one status, would not open. The counts stay complete. */
const MAX_ROWS = 200_000

const escapeHtml = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)

const allowed = (code: string): string =>
  `'sha256-${createHash('sha256').update(code).digest('base64')}'`

/** The rows stream out as data, and the verdict follows them, once it is known. */
export async function* htmlReport(
  results: AsyncIterable<CheckResult>,
  run: CheckRun
): AsyncGenerator<string> {
  yield `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${allowed(SCRIPT)}; style-src 'unsafe-inline'">
<title>Catalog check</title>
<style>${STYLE}</style>
<script type="application/json" id="rows">[`
  const written = new Map<string, number>()
  let separator = ''
  for await (const result of results) {
    const count = (written.get(result.status) ?? 0) + 1
    written.set(result.status, count)
    if (count > MAX_ROWS) continue
    yield separator + JSON.stringify(cellsOf(result)).replaceAll('<', '\\u003c')
    separator = ',\n'
  }
  yield `]</script>\n${body(run.summary)}\n<script>${SCRIPT}</script>\n</html>\n`
}

function body(summary: CheckSummary): string {
  const { ok, counts, source, catalogs } = summary
  const present = CHECK_STATUSES.filter((status) => counts[status] > 0)
  const cut = present.filter((status) => counts[status] > MAX_ROWS)
  const notes = [
    basisOf(summary),
    ...summary.notes,
    ...cut.map(
      (status) =>
        `Only the first ${MAX_ROWS.toLocaleString('en')} ${status} rows are listed. A CSV report has all.`
    )
  ]
  const bar = present.map(
    (status) => `<i class="${status}" style="flex-grow:${counts[status]}"></i>`
  )
  const filters = present.map(
    (status) =>
      `<label class="${status}"><input type="checkbox" value="${status}" checked> ${status} <b>${counts[status].toLocaleString('en')}</b></label>`
  )
  return `<main>
<h1 class="${ok ? 'match' : 'mismatch'}">${verdictOf(summary)}</h1>
<p>The ${source.kind} <code>${escapeHtml(source.name)}</code> against <code>${catalogs.map(escapeHtml).join('</code>, <code>')}</code>, on ${new Date().toISOString().slice(0, 16).replace('T', ' at ')} UTC.</p>
<ul>${notes.map((note) => `<li>${escapeHtml(note)}</li>`).join('')}</ul>
<div id="bar" aria-hidden="true">${bar.join('')}</div>
<form id="filters">${filters.join('')}<input type="search" id="search" placeholder="Filter by name or digest" aria-label="Filter by name or digest"></form>
<noscript>The table of files needs JavaScript.</noscript>
<table><thead><tr><th>Status</th><th>File</th><th>Expected</th><th>Found</th></tr></thead><tbody></tbody></table>
<p><span id="shown" role="status"></span> <button id="more" hidden>Show more</button></p>
</main>`
}
