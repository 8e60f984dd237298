import type { Reading } from '../../format.js'
import { faultRow, quote, type CatalogRow } from '../../rows.js'
import { isUnsupported } from '../../unsupported.js'
import {
  holdsDigests,
  holdsFiles,
  holdsLongDigests,
  isSameFile,
  itemsOf,
  value,
  type Cells,
  type TableRow
} from './cells.js'
import { digestColumns, type Columns } from './columns.js'
import { readHeader, saysFile, type Header } from './headers.js'

export const NAME_THEM = 'with the "columns" option (--path-column, --hash-column)'

/** A list of digests that is joined by something else than ";". */
const OTHER_LIST = /[0-9a-f]{32}[\s,|'"]+[0-9a-f]{32}/i

const areNamed = ({ options: { columns } }: Reading): boolean =>
  (columns?.path ?? columns?.hash) !== undefined

const isId = ({ subject }: Header): boolean => /^((uu|gu)?id|etag)$/.test(subject.at(-1) ?? '')

/**
 * Reports the digests in rows that are outside any table. Beside a file they are a fault, unless the
 * user has chosen what to read.
 */
export function unreadRows(
  rows: readonly TableRow[],
  reading: Reading,
  where: string
): CatalogRow[] {
  const withDigests = rows.filter(
    ({ cells }) => !/^\s*#/.test(cells[0] ?? '') && cells.some((text) => areDigests(text.trim()))
  )
  const withFile = withDigests.find(({ cells }) => cells.some(holdsFiles))
  if (withFile && !areNamed(reading)) {
    const what = `files and digests ${where} were not read, as in line ${withFile.line}`
    return [
      faultRow(
        '',
        `${what}; put a header such as "file,md5" above them, or choose what to read ${NAME_THEM}`
      )
    ]
  }
  if (withDigests[0])
    reading.note(`digests ${where} were not used, as in line ${withDigests[0].line}`)
  return []
}

/** Watches the columns that are not read, so that no file's digest is passed over in silence. */
export class UnreadColumns {
  readonly #read: ReadonlySet<number | undefined>
  readonly #headers: readonly Header[]
  readonly #digests = new Set<number>()
  readonly #files = new Set<number>()

  constructor(private readonly columns: Columns) {
    this.#headers = columns.header.map(readHeader)
    this.#read = new Set(
      columns.files.flatMap((file) => [file.path, file.name, file.size, ...digestColumns(file)])
    )
  }

  watch(cells: Cells): void {
    const digests = this.#unread(cells, areDigests)
    if (digests.length === 0) return
    // A column that repeats a digest, or gives another address of a file, adds nothing.
    const itemsIn = (at: number | undefined): string[] => itemsOf(value(cells, at)).filter(Boolean)
    const known = [...this.#read].flatMap(itemsIn)
    const isNew = (at: number): boolean =>
      itemsIn(at).some((item) => !known.some((other) => isSameFile(item, other)))
    const files = this.#unread(cells, areFiles).filter(isNew)
    // After another file, the same digest is that of a copy.
    const untied = digests.filter((at) => isNew(at) || files.includes(at - 1))
    if (untied.length === 0) return
    for (const at of untied) this.#digests.add(at)
    for (const at of files) this.#files.add(at)
  }

  /** Gives the notes, and a fault if files went unchecked that the user did not choose to leave. */
  report(reading: Reading): CatalogRow[] {
    if (this.#files.size > 0 && !areNamed(reading)) {
      const what = `the files in ${this.#names(this.#files)} and the digests in ${this.#names(this.#digests)}`
      return [faultRow('', `${what} could not be paired; check each pair ${NAME_THEM}`)]
    }
    const why = areNamed(reading) ? 'are not in the columns that you named' : 'are tied to no file'
    for (const at of this.#digests)
      reading.note(`the digests in ${this.#names([at])} ${why}, and were not used`)
    return []
  }

  #unread(cells: Cells, test: (text: string, header?: Header) => boolean): number[] {
    const found: number[] = []
    for (let at = 0; at < cells.length; at++)
      if (!this.#read.has(at) && test(cells[at]!, this.#headers[at])) found.push(at)
    return found
  }

  #names(columns: Iterable<number>): string {
    const name = (at: number): string => {
      const header = this.columns.header[at]?.trim()
      return `column ${at + 1}${header ? ` (${quote(header)})` : ''}`
    }
    return [...columns].map(name).join(', ')
  }
}

/** A date can look like a short digest, and an id like a long one. */
function areDigests(text: string, header?: Header): boolean {
  if (OTHER_LIST.test(text)) return true
  if (header?.algorithm || (header?.isDigest && header.isPlain)) return holdsDigests(text)
  if (!holdsLongDigests(text)) return false
  return !header || !(isUnsupported(header.text) || isId(header))
}

function areFiles(text: string, header?: Header): boolean {
  if (holdsFiles(text)) return true
  return header !== undefined && saysFile(header) && !isId(header)
}
