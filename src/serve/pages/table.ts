// The table of files, on a folder's page and among the results of a search.
import type { DriveFile } from '../../cores/entries/file.js'
import { counted, markup, type Html } from '../../report/markup.js'
import { formatBytes } from '../../util/text.js'
import type { Child } from '../entries.js'
import type { Fault, Faults } from '../faults.js'
import { modifiedOf } from '../file.js'

export const TABLE_START = markup`<table class="stacks"><thead><tr><th>Name</th><th>Size</th><th>Modified (UTC)</th><th>Hashes</th></tr></thead><tbody>
`
export const TABLE_END = markup`</tbody></table>
`

/** `label` makes the first cell from a name, and from the mark of its fault if it has one. */
export async function rows(
  faults: Faults,
  children: readonly Child[],
  label: (name: string, mark?: Html) => Html
): Promise<Html> {
  const files = children.flatMap(({ file }) => file ?? [])
  const known = await faults.of(files)
  const faultOf = new Map(files.map((file, at) => [file, known[at]]))
  return markup`${children.map(({ name, file }) => row(label(name, file && markOf(faultOf.get(file))), file))}`
}

function markOf(fault: Fault | undefined): Html | undefined {
  const kind = fault === 'damaged' || fault === 'changed' ? 'damaged' : 'unavailable'
  return fault && markup` <b class="${kind}">${fault}</b>`
}

/** Without a file, it is a folder's row. */
function row(name: Html, file?: DriveFile): Html {
  if (!file) return markup`<tr><td>${name}<td><td><td></tr>\n`
  const { size } = file
  const bytes =
    size !== undefined && markup`<span title="${counted(size, 'byte')}">${formatBytes(size)}</span>`
  const modified = modifiedOf(file)?.toISOString().slice(0, 16).replace('T', ' ')
  return markup`<tr><td>${name}<td>${bytes}<td>${modified}<td>${hashesOf(file)}\n`
}

export function hashesOf({ hashes, problem }: DriveFile): Html {
  const pairs = Object.entries(hashes)
  if (problem) return markup`<span class="damaged">its entry is malformed</span>`
  if (pairs.length === 0) return markup`<small>none recorded</small>`
  const [name, digest] = pairs[0]!
  const all = pairs.map(([name, digest]) => markup`<dt>${name}<dd><code>${digest}</code>`)
  const summary = `${name} ${digest.slice(0, 16)}${digest.length > 16 ? '…' : ''}`
  return markup`<details><summary>${summary}</summary><dl>${all}</dl></details>`
}
