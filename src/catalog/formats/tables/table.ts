import { BareDigests } from '../../bare-digests.js'
import type { Reading } from '../../format.js'
import { catalogError } from '../../limits.js'
import { labelledRow, toRow, type CatalogRow } from '../../rows.js'
import { findColumns, type Columns } from './columns.js'

export interface TableRow {
  readonly cells: readonly string[]
  readonly line: number
}

/** How far down a header is looked for. */
export const HEADER_ROWS = 100

const NO_VALUE = /^(|-+|n\/?a|none|null|unknown)$/i
const TOTAL = /^\W*((grand |sub)?totals?|sum|summe|gesamt)\W*$/i

export const hasDigestCell = (cells: readonly string[]): boolean =>
  cells.some((cell) => /[0-9a-f]{32}/i.test(cell))

export function noColumnsError(name: string): Error {
  const reason = 'has no header with a column of file names and one of digests'
  const advice = 'name or number them with the "columns" option (--path-column, --hash-column)'
  return catalogError(name, `${reason}; ${advice}`)
}

/** Finds the header among a table's first rows. Columns given by number need none. */
export function findHeader(
  rows: readonly TableRow[],
  { options }: Pick<Reading, 'options'>
): { columns: Columns; dataFrom: number } | undefined {
  for (const [index, { cells }] of rows.slice(0, HEADER_ROWS).entries()) {
    const columns = findColumns(cells, options.columns)
    if (!columns) continue
    const digest = cells[columns.bare ?? columns.digests[0]![1]]!.trim()
    if (digest === '') continue
    const isData = /^[0-9a-f]{8,}$/i.test(digest)
    if (isData && columns.bare !== undefined)
      return { columns: { ...columns, header: [] }, dataFrom: index }
    if (!hasDigestCell(cells)) return { columns, dataFrom: index + 1 }
  }
  return undefined
}

/** Reads one table, from CSV or from a sheet. Returns whether it found the columns. */
export async function* readTable(
  batches: AsyncIterable<TableRow[]>,
  reading: Reading
): AsyncGenerator<CatalogRow[], boolean> {
  let first: TableRow[] = []
  let table: Table | undefined

  function start(): CatalogRow[] | undefined {
    const header = findHeader(first, reading)
    if (!header) return undefined
    const data = first.slice(header.dataFrom)
    table = new Table(header.columns, reading, data)
    return table.rows(data)
  }

  for await (const batch of batches) {
    if (table) yield table.rows(batch)
    else {
      first = first.concat(batch)
      if (first.length < HEADER_ROWS) continue
      const rows = start()
      if (!rows) return false
      yield rows
    }
  }
  if (!table) yield start() ?? []
  return table !== undefined
}

class Table {
  readonly #bare: BareDigests

  constructor(
    private readonly columns: Columns,
    private readonly reading: Reading,
    sample: readonly TableRow[]
  ) {
    const digests = sample.map(({ cells }) => ({
      path: this.#path(cells),
      digest: cell(cells, columns.bare)
    }))
    this.#bare = new BareDigests(reading, digests)
  }

  rows(batch: readonly TableRow[]): CatalogRow[] {
    return batch.flatMap((row) => this.#row(row) ?? [])
  }

  #row({ cells, line }: TableRow): CatalogRow | undefined {
    const columns = this.columns
    const path = this.#path(cells)
    const digests = columns.digests.map(([algorithm, at]) => [algorithm, value(cells, at)] as const)
    const bare = value(cells, columns.bare)
    const hasDigest = bare !== '' || digests.some(([, digest]) => digest !== '')

    if (this.#isNotData(cells, path, hasDigest)) return undefined
    const isFolder = /^(folder|directory|dir)$/i.test(cell(cells, columns.type))
    if (isFolder || (hasDigest ? /\/$/ : /[\\/]$/).test(path))
      return { path, line, skipped: 'a folder' }
    // DROID looks inside archives, and gives their members addresses like zip:file:/a.zip!/b.
    if (/^(?!file:)\w+:.*!\//.test(cell(cells, columns.uri)))
      return { path, line, skipped: 'inside an archive' }
    if (this.#overflows(cells)) {
      return { path, line, malformed: 'it has more cells than the header; put the name in quotes' }
    }

    const size = this.#size(cells)
    if (bare === '') return toRow(path, size, digests, line)
    const [, label = cell(cells, columns.algorithm), digest = bare] =
      /^([\w-]+):(.+)$/.exec(bare) ?? []
    if (NO_VALUE.test(label)) return this.#bare.row(path, size, digest, line)
    return labelledRow(path, size, [[label, digest]], line)
  }

  /** A blank row, a comment, a total, or the header again. */
  #isNotData(cells: readonly string[], path: string, hasDigest: boolean): boolean {
    const { header, digests, bare } = this.columns
    if (hasDigestCell(cells) || /^[0-9a-f]{4,}$/i.test(value(cells, bare ?? digests[0]![1])))
      return false
    if (header.length > 0 && header.every((name, at) => name === cells[at])) return true
    if (path === '' && !hasDigest) return true
    return /^\s*(#|```)/.test(cells[0] ?? '') || cells.some((text) => TOTAL.test(text))
  }

  /** An unquoted separator in a name moves the cells after it. Only a last cell hides that. */
  #overflows(cells: readonly string[]): boolean {
    const { header, path, name } = this.columns
    const nameIsLast = header.length > 0 && (name ?? path) === header.length - 1
    return nameIsLast && cells.slice(header.length).some((extra) => extra.trim() !== '')
  }

  #path(cells: readonly string[]): string {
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
  #text(cells: readonly string[], column: number | undefined): string {
    const text = cells[column ?? -1] ?? ''
    const isPadded = /^\s|\s$/.test(this.columns.header[column!] ?? '')
    return isPadded || text.trim() === '' ? text.trim() : text
  }

  #size(cells: readonly string[]): string {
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

function cell(cells: readonly string[], column: number | undefined): string {
  return column === undefined ? '' : (cells[column]?.trim() ?? '')
}

/** A cell without the marks that keep a spreadsheet from reading it as a number. */
function value(cells: readonly string[], column: number | undefined): string {
  const text = cell(cells, column)
  return NO_VALUE.test(text) ? '' : text.replace(/^'|^="(.*)"$/, '$1')
}
