import { BareDigests } from '../../bare-digests.js'
import type { Reading } from '../../format.js'
import { orAsDownloaded } from '../../paths.js'
import { labelledRow, toRow, type CatalogRow } from '../../rows.js'
import {
  cell,
  holdsFiles,
  isAddress,
  itemsOf,
  NO_VALUE,
  value,
  type Cells,
  type TableRow
} from './cells.js'
import { digestColumns, type Columns, type FileColumns } from './columns.js'
import { NAME, PATH, simplify } from './headers.js'

/** Reads what the rows of a table say in one file's columns. */
export class FileReader {
  readonly #bare: BareDigests
  /** The column that tells one file from the next. */
  readonly #names: number
  readonly #digests: readonly number[]
  /** Beside one digest, a name with ";" is a list only if each of its parts passes this. */
  readonly #isItem: (text: string) => boolean

  constructor(
    private readonly columns: FileColumns,
    private readonly table: Columns,
    private readonly reading: Reading,
    sample: readonly TableRow[]
  ) {
    this.#names = (columns.name ?? columns.path)!
    this.#digests = digestColumns(columns)
    const header = simplify(table.header[this.#names] ?? '')
    const isPlain = [...PATH, ...NAME].some((pattern) => pattern.test(header))
    const hasLists = sample.some(({ cells }) => this.#listsDigests(cells))
    this.#isItem = isPlain && !hasLists ? isAddress : holdsFiles
    const digests = sample
      .flatMap(({ cells }) => this.#split(cells) ?? [])
      .map((cells) => ({ path: this.#path(cells), digest: cell(cells, columns.bare) }))
    this.#bare = new BareDigests(reading, digests)
  }

  rows({ cells, line }: TableRow): CatalogRow[] {
    const files = this.#split(cells)
    if (!files) {
      const malformed = 'its lists of names, digests and sizes differ in length'
      return [{ path: this.#path(cells), line, malformed }]
    }
    // Among several files, a blank or "NA" stands for one that this row does not have.
    const isOneOfSeveral = files.length > 1 || this.table.files.length > 1
    const isAbsent = (cells: Cells): boolean =>
      (isOneOfSeveral ? value(cells, this.#names) : this.#path(cells)) === '' &&
      !this.#hasDigest(cells)
    return files.filter((cells) => !isAbsent(cells)).map((cells) => this.#row(cells, line))
  }

  /** The row once for each file that it lists with ";", or nothing if its lists do not line up. */
  #split(cells: Cells): Cells[] | undefined {
    if (!this.#isList(cells)) return [cells]
    const { path, size, algorithm } = this.columns
    const own = [this.#names, size, ...this.#digests].filter((at) => value(cells, at) !== '')
    const shared = [path, algorithm].filter((at) => cell(cells, at).includes(';'))
    const lists = new Map([...own, ...shared].map((at) => [at!, itemsOf(value(cells, at))]))
    const [first = [], ...others] = lists.values()
    if (others.some(({ length }) => length !== first.length)) return undefined
    return first.map((_, index) => cells.map((text, at) => lists.get(at)?.[index] ?? text))
  }

  #isList(cells: Cells): boolean {
    const names = cells[this.#names] ?? ''
    return this.#listsDigests(cells) || (names.includes(';') && itemsOf(names).every(this.#isItem))
  }

  #listsDigests(cells: Cells): boolean {
    return this.#digests.some((at) => cells[at]?.includes(';'))
  }

  #hasDigest(cells: Cells): boolean {
    return this.#digests.some((at) => value(cells, at) !== '')
  }

  #row(cells: Cells, line: number): CatalogRow {
    const path = this.#path(cells)
    const isFolder = /^(folder|directory|dir)$/i.test(cell(cells, this.table.type))
    if (isFolder || (this.#hasDigest(cells) ? /\/$/ : /[\\/]$/).test(path))
      return { path, line, skipped: 'a folder' }
    // DROID looks inside archives, and gives their members addresses like zip:file:/a.zip!/b.
    if (/^(?!file:)\w+:.*!\//.test(cell(cells, this.table.uri)))
      return { path, line, skipped: 'inside an archive' }
    if (this.#overflows(cells)) {
      return { path, line, malformed: 'it has more cells than the header; put the name in quotes' }
    }
    const record = this.#record(cells, path, line)
    return isAddress(path) ? orAsDownloaded(record) : record
  }

  #record(cells: Cells, path: string, line: number): CatalogRow {
    const { columns } = this
    const size = this.#size(cells)
    const bare = value(cells, columns.bare)
    if (bare === '') {
      const digests = columns.digests.map(([name, at]) => [name, value(cells, at)] as const)
      return toRow(path, size, digests, line)
    }
    const [, label = cell(cells, columns.algorithm), digest = bare] =
      /^([\w-]+):(.+)$/.exec(bare) ?? []
    if (NO_VALUE.test(label)) return this.#bare.row(path, size, digest, line)
    return labelledRow(path, size, [[label, digest]], line)
  }

  /** An unquoted separator in a name moves the cells after it. Only a last cell hides that. */
  #overflows(cells: Cells): boolean {
    const { length } = this.table.header
    return this.#names === length - 1 && cells.slice(length).some((extra) => extra.trim() !== '')
  }

  #path(cells: Cells): string {
    const path = this.#text(cells, this.columns.path)
    const name = this.#text(cells, this.columns.name)
    if (!path || !name) return path || name
    const isWhole =
      path === name || (path.endsWith(name) && /[\\/]/.test(path.at(-name.length - 1)!))
    // Beside a column that says "path", one that says only "name" may be a title or a person.
    const [pathEnding, nameEnding] = [path, name].map((text) => /\.[a-z]\w{0,4}$/i.exec(text)?.[0])
    if (isWhole || (pathEnding && pathEnding === (nameEnding ?? pathEnding))) return path
    return /[\\/]$/.test(path) ? path + name : `${path}/${name}`
  }

  /** Spaces belong to a name, unless the header shows that every cell is padded. */
  #text(cells: Cells, column: number | undefined): string {
    const text = cells[column ?? -1] ?? ''
    const isPadded = /^\s|\s$/.test(this.table.header[column!] ?? '')
    return isPadded || text.trim() === '' ? text.trim() : text
  }

  #size(cells: Cells): string {
    const text = value(cells, this.columns.size)
    if (/^\d*$/.test(text) || text.length > 32) return text
    const bytes = text.replace(/\s*(b|bytes?)$/i, '')
    if (/^\d{1,3}([,.'’\s]\d{3})+([.,]0{1,2})?$|^\d+([.,]0{1,2})?$/.test(bytes)) {
      return bytes.replace(/[.,]0{1,2}$/, '').replace(/\D/g, '')
    }
    if (!/^[\d.,\s]+([kmgt]i?[bo]?|e\+?\d+)?$/i.test(bytes)) return text
    this.reading.note('rounded sizes, such as "1.2 MB", were left out')
    return ''
  }
}
