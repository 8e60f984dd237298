import type { Reading } from '../../format.js'
import { catalogError } from '../../limits.js'
import type { CatalogRow } from '../../rows.js'
import { hasDigestCell, holdsFiles, value, type Cells, type TableRow } from './cells.js'
import { digestColumns, type Columns } from './columns.js'
import { FileReader } from './file-reader.js'
import { realigner } from './realign.js'
import { findStart, HEADER_ROWS } from './start.js'
import { NAME_THEM, UnreadColumns } from './unread.js'

const RULE = /^\s*(:?-{3,}:?\s*)?$/
const TOTAL = /^\W*((grand |sub)?totals?|sum|summe|gesamt)\W*$/i

export function noColumnsError(name: string): Error {
  const reason = 'has no header with a column of file names and one of digests'
  return catalogError(name, `${reason}; name or number them ${NAME_THEM}`)
}

export interface TableRead {
  readonly hasColumns: boolean
  /** The rows above the table. Where there is no table, those in which one was looked for. */
  readonly outside: readonly TableRow[]
}

/** Reads one table, from CSV or from a sheet. */
export async function* readTable(
  batches: AsyncIterable<TableRow[]>,
  reading: Reading
): AsyncGenerator<CatalogRow[], TableRead> {
  let first: TableRow[] = []
  let table: Table | undefined
  let above: TableRow[] | undefined

  function start(): CatalogRow[] | undefined {
    const { columns, at = 0 } = findStart(first, reading.options.columns) ?? {}
    if (!columns) return undefined
    above = first.slice(0, at)
    const data = first.slice(columns.header.length > 0 ? at + 1 : at)
    table = new Table(columns, reading, data)
    return table.rows(data)
  }

  for await (const batch of batches) {
    if (table) yield table.rows(batch)
    else {
      first = first.concat(batch)
      if (first.length < 2 * HEADER_ROWS) continue
      const rows = start()
      if (!rows) return { hasColumns: false, outside: first }
      yield rows
    }
  }
  if (!table) yield start() ?? []
  if (table) yield table.end()
  return { hasColumns: table !== undefined, outside: above ?? first }
}

class Table {
  readonly #files: readonly FileReader[]
  readonly #digests: readonly number[]
  readonly #unread: UnreadColumns
  readonly #realign: ((row: TableRow) => TableRow) | undefined

  constructor(
    private readonly columns: Columns,
    private readonly reading: Reading,
    sample: readonly TableRow[]
  ) {
    this.#files = columns.files.map((file) => new FileReader(file, columns, reading, sample))
    this.#digests = columns.files.flatMap(digestColumns)
    this.#unread = new UnreadColumns(columns)
    this.#realign = columns.isInferred ? realigner(columns.header) : undefined
  }

  rows(batch: readonly TableRow[]): CatalogRow[] {
    const rows: CatalogRow[] = []
    for (const row of this.#realign ? batch.map(this.#realign) : batch) {
      if (this.#isNotData(row.cells)) continue
      this.#unread.watch(row.cells)
      for (const file of this.#files) for (const found of file.rows(row)) rows.push(found)
    }
    return rows
  }

  end(): CatalogRow[] {
    return this.#unread.report(this.reading)
  }

  /** A blank row, a comment, a total, the header again, or prose below a table that has no plain header. */
  #isNotData(cells: Cells): boolean {
    const { header, isInferred } = this.columns
    if (
      hasDigestCell(cells) ||
      this.#digests.some((at) => /^[0-9a-f]{4,}$/i.test(value(cells, at)))
    )
      return false
    if (header.length > 0 && header.every((name, at) => name === cells[at])) return true
    const [first = ''] = cells
    if (cells.every((text) => RULE.test(text))) return true
    if (isInferred && cells.length === 1 && !holdsFiles(first)) {
      this.reading.note('lines of other text were passed over')
      return true
    }
    return /^\s*(#|```)/.test(first) || cells.some((text) => TOTAL.test(text))
  }
}
