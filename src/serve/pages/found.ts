// The results of the search box.
import { encodePath } from '../../catalog/paths.js'
import type { DriveFile } from '../../cores/entries/file.js'
import type { Exchange } from '../exchange.js'
import { markup, type Html } from './html.js'
import { counted, searchForm, sendPage, shownName } from './layout.js'
import { row, TABLE_END, TABLE_START } from './table.js'

const NOT_A_HASH = markup`<p>Give all of it, in hex, base64 or base32, or as a multihash, a raw CID, an SRI string or a line of a checksum list.</p>`
const NONE = markup`<p>A file is found only by the hashes that are recorded for it. The front page lists those.</p>`

/** Without `files`, the text could not be read as a hash. */
export function sendFoundPage(
  exchange: Exchange,
  text: string,
  files: readonly DriveFile[] | undefined,
  most: number
): Promise<void> {
  const { root } = exchange
  const send = (status: number, heading: string, body: Html): Promise<void> =>
    sendPage(exchange, { status, heading }, [
      markup`<h1>${heading}</h1>\n${searchForm(root, text)}\n${body}`
    ])
  if (!files) return send(400, 'That is not a whole hash', NOT_A_HASH)
  if (files.length === 0) return send(404, 'No file records this hash', NONE)

  const rows = files.slice(0, most).map((file) => row(place(root, file.path), file))
  const amount = files.length > most ? `over ${most} files` : counted(files.length, 'file')
  return send(200, `Found ${amount}`, markup`${TABLE_START}${rows}${TABLE_END}`)
}

function place(root: string, path: string): Html {
  const folder = path.slice(0, path.lastIndexOf('/') + 1)
  const link = (to: string, text: string): Html =>
    markup`<a href="${root}files${encodePath(to)}">${shownName(text)}</a>`
  return markup`${link(path, path.slice(folder.length))}<small>in ${link(folder, folder)}</small>`
}
