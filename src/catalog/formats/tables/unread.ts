import { faultRow, quote, type CatalogRow } from '../../rows.js'
import { isUnsupported } from '../../unsupported.js'
import {
  holdsDigests,
  holdsFiles,
  holdsLongDigests,
  itemsOf,
  lastPart,
  value,
  type Cells
} from './cells.js'
import { digestColumns, type Columns } from './columns.js'
import { readHeader, saysFile, type Header } from './headers.js'

export const NAME_THEM = 'with the "columns" option (--path-column, --hash-column)'

const isId = ({ subject }: Header): boolean => /^((uu|gu)?id|etag)$/.test(subject.at(-1) ?? '')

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
    const namesIn = (at: number | undefined): string[] => itemsOf(value(cells, at)).map(lastPart)
    const known = new Set(['', ...[...this.#read].flatMap(namesIn)])
    const isNew = (at: number): boolean => namesIn(at).some((name) => !known.has(name))
    if (!digests.some(isNew)) return
    for (const at of digests.filter(isNew)) this.#digests.add(at)
    for (const at of this.#unread(cells, areFiles).filter(isNew)) this.#files.add(at)
  }

  /** Gives the notes, and a fault if files went unchecked that the user did not choose to leave. */
  report(note: (note: string) => void, areNamed: boolean): CatalogRow[] {
    if (this.#files.size > 0 && !areNamed) {
      const what = `the files in ${this.#names(this.#files)} and the digests in ${this.#names(this.#digests)}`
      return [faultRow('', `${what} could not be paired; check each pair ${NAME_THEM}`)]
    }
    for (const at of this.#digests)
      note(`the digests in ${this.#names([at])} are tied to no file, and were not used`)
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
  if (header?.algorithm || (header?.isDigest && header.isPlain)) return holdsDigests(text)
  if (!holdsLongDigests(text)) return false
  return !header || !(isUnsupported(header.text) || isId(header))
}

function areFiles(text: string, header?: Header): boolean {
  if (holdsFiles(text)) return true
  return header !== undefined && saysFile(header) && !isId(header)
}
