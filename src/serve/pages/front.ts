// The front page: what the collection holds, and two ways to find a file in it.
import { counted, Html, markup } from '../../report/markup.js'
import { escapeHtml, formatBytes } from '../../util/text.js'
import { linkToList } from '../catalog.js'
import { firstUnder } from '../entries.js'
import type { Exchange } from '../exchange.js'
import type { Holdings } from '../holdings.js'
import type { Count } from '../recount.js'
import type { Figures } from '../totals.js'
import { HASHER_PATH, planFor } from './hasher.js'
import { searchForm, sendPage } from './layout.js'

export async function sendFrontPage(
  exchange: Exchange,
  { collection, totals }: Holdings
): Promise<void> {
  const { title, about } = exchange.settings
  const count = await totals.ofDrive()
  const { figures, isCurrent } = count
  const first = figures ? undefined : await firstUnder(collection, '/').catch(() => undefined)
  const names = Object.keys(figures?.hashes ?? first?.hashes ?? {})
  const onAll = names.filter((name) => isCurrent && figures!.hashes[name] === figures!.files)
  const plan = JSON.stringify(planFor(names, onAll))

  const body = markup`<h1>${title}</h1>
${about && aboutText(about)}
${figures && facts(figures)}${caveat(count)}
<p><a href="files/">Browse the files</a></p>
<h2>Find a file</h2>
${searchForm('./')}
<h2>Is your file here?</h2>
<noscript><p>With scripts on, this page can hash a file for you. Without them, run sha1sum or the like, and paste the result above.</p></noscript>
<div id="drop" data-plan="${plan}" data-hasher="${HASHER_PATH}" hidden>
<p><label for="file">Drop files or a folder on this page, or choose files. They are hashed in your browser, and never uploaded.</label></p>
<input type="file" id="file" multiple>
<progress aria-label="Hashing" hidden></progress>
<div id="answer" role="status" aria-atomic="false"></div>
</div>`
  return sendPage(exchange, { headers: { link: linkToList(exchange, '/', 'files/') } }, [body])
}

/** Prose keeps its line breaks, and the marks that a right-to-left script needs. */
function aboutText(text: string): Html {
  return markup`<p id="about">${new Html(escapeHtml(text))}</p>`
}

function caveat({ figures, isCurrent, hasFailed }: Count<Figures>): Html | undefined {
  if (isCurrent) return undefined
  if (hasFailed) return markup`<p class="damaged">The list of files could not be read whole.</p>`
  if (figures) return markup`<p>The collection has changed since these figures were counted.</p>`
  return markup`<p>The files are being counted. Load this page again in a while for the figures.</p>`
}

function facts({ files, bytes, hashes, stored, verified }: Figures): Html {
  const absent = files - stored.files
  const partial = Object.entries(hashes)
    .filter(([, count]) => count < files)
    .map(([name, count]) => markup`<dd>${name} on ${counted(count, 'file')}`)
  return markup`<dl id="facts">
<div><dt>Size<dd>${formatBytes(bytes)}<dd>${counted(files, 'file')}${absent > 0 && markup`<dd><a href="faults/" rel="nofollow">${counted(absent, 'file')} not held here</a>`}</div>
<div><dt>Hashes<dd>${Object.keys(hashes).join(', ') || 'none'}${partial.length > 0 ? partial : files > 0 && Object.keys(hashes).length > 0 && markup`<dd>on every file`}</div>
<div><dt>Last verified${verification(files, verified)}</div>
</dl>`
}

function verification(
  files: number,
  { ok, failed, never, oldest, newest }: Figures['verified']
): Html {
  const days = [oldest, newest].flatMap((time) => time?.toISOString().slice(0, 10) ?? [])
  const when = [...new Set(days)].join(' to ') || (failed > 0 ? 'without success' : 'never')
  const lines = [
    ok > 0 && markup`<dd class="${ok === files ? 'ok' : ''}">${counted(ok, 'file')} ok`,
    failed > 0 &&
      markup`<dd class="damaged"><a href="faults/?failed" rel="nofollow">${counted(failed, 'file')} failed</a>`,
    never > 0 && never < files && markup`<dd>${counted(never, 'file')} not yet verified`
  ]
  return markup`<dd>${when}${lines}`
}
