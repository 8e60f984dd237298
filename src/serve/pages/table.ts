// The table of files, on a folder's page and among the results of a search.
import type { DriveFile } from '../../cores/entries/file.js'
import { formatBytes } from '../../util/text.js'
import { modifiedOf } from '../file.js'
import { markup, type Html } from './html.js'
import { counted } from './layout.js'

export const TABLE_START = markup`<table><thead><tr><th>Name</th><th>Size</th><th>Modified (UTC)</th><th>Hashes</th></tr></thead><tbody>
`
export const TABLE_END = markup`</tbody></table>
`

/** Without a file, it is a folder's row. */
export function row(name: Html, file?: DriveFile): Html {
  if (!file) return markup`<tr><td>${name}<td><td><td>\n`
  const { size } = file
  const bytes =
    size !== undefined && markup`<span title="${counted(size, 'byte')}">${formatBytes(size)}</span>`
  const modified = modifiedOf(file)?.toISOString().slice(0, 16).replace('T', ' ')
  return markup`<tr><td>${name}<td>${bytes}<td>${modified}<td>${hashesOf(file)}\n`
}

function hashesOf({ hashes, problem }: DriveFile): Html {
  const pairs = Object.entries(hashes)
  if (problem) return markup`<span class="damaged">its entry is malformed</span>`
  if (pairs.length === 0) return markup`<small>none recorded</small>`
  const [name, digest] = pairs[0]!
  const all = pairs.map(([name, digest]) => markup`<dt>${name}<dd><code>${digest}</code>`)
  const summary = `${name} ${digest.slice(0, 16)}${digest.length > 16 ? '…' : ''}`
  return markup`<details><summary>${summary}</summary><dl>${all}</dl></details>`
}
