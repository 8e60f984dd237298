// Where a table starts, below any titles.
import {
  cell,
  hasDigestCell,
  holdsDigests,
  holdsFiles,
  holdsLongDigests,
  value,
  valuesIn,
  type TableRow
} from './cells.js'
import { digestColumns, findColumns, isColumnNumber, type Columns, type Named } from './columns.js'
import { readHeader } from './headers.js'
import { realigner } from './realign.js'

/** How far down a header is looked for, and how many rows below it show what the columns hold. */
export const HEADER_ROWS = 100

export interface Start {
  readonly columns: Columns
  /** The index of the header, or of the first row where there is none. */
  readonly at: number
}

/** Finds the header among a table's first rows. Columns given by number need none. */
export function findStart(rows: readonly TableRow[], named: Named = {}): Start | undefined {
  const { path = '', hash = '', size = '1' } = named
  const isByNumber = [path, hash, size].every(isColumnNumber)
  return isByNumber ? startByNumber(rows, named) : startByHeader(rows, named)
}

const sampleBelow = (rows: readonly TableRow[], at: number): TableRow[] =>
  rows.slice(at + 1, at + HEADER_ROWS)

function startByHeader(rows: readonly TableRow[], named: Named): Start | undefined {
  // Text with nothing like a digest in it can only have a plain header, which needs no sample.
  const isWorthSampling = rows.some(({ cells }) =>
    cells.some((text) => /[0-9a-f]{8}|=$/i.test(text))
  )
  // A title such as "Reads, with MD5" can pass for a header, so the last before the digests wins.
  let inferred: Start | undefined
  for (const [at, { cells }] of rows.slice(0, HEADER_ROWS).entries()) {
    if (cells.length === 0) continue
    if (hasDigestCell(cells)) {
      if (inferred) break
      continue
    }
    const sample = isWorthSampling ? sampleBelow(rows, at).map(realigner(cells)) : []
    const columns = findColumns(cells, sample, named)
    const digests = columns?.files.flatMap(digestColumns) ?? []
    if (!columns || cell(cells, digests[0]) === '') continue
    if (!columns.isInferred) return { columns, at }
    if (digests.some((column) => valuesIn(sample, column).some(holdsDigests)))
      inferred = { columns, at }
  }
  return inferred
}

function startByNumber(rows: readonly TableRow[], named: Named): Start | undefined {
  const [path, hash] = [Number(named.path) - 1, Number(named.hash) - 1]
  const firstWith = (test: (text: string) => boolean): number =>
    rows
      .slice(0, HEADER_ROWS)
      .findIndex(({ cells }) => path < cells.length && test(value(cells, hash)))
  const isFile = (at: number): boolean => holdsFiles(value(rows[at]!.cells, path))
  function headedAt(at: number): Start | undefined {
    const columns = findColumns(rows[at]!.cells, sampleBelow(rows, at), named)
    return columns && { columns, at }
  }

  const data = [holdsLongDigests, holdsDigests].map(firstWith).find((at) => at >= 0)
  const labelled = firstWith((text) => readHeader(text, hash).isDigest && !holdsDigests(text))
  if (labelled >= 0 && labelled < (data ?? Infinity) && !isFile(labelled)) return headedAt(labelled)
  if (data === undefined) return undefined

  // The table reaches up for as long as the rows have its shape, since its first may be damaged.
  const blanks = rows[data]!.cells.map(() => '')
  let top = data
  for (let at = data - 1; at >= 0; at--) {
    const { cells } = rows[at]!
    const isWide = cells.length >= blanks.length
    if (isFile(at) ? isWide || at === top - 1 : isWide && cell(cells, hash) !== '') top = at
    else if (top < data && !isFile(top)) break
  }
  if (top < data && !isFile(top) && !hasDigestCell(rows[top]!.cells)) return headedAt(top)
  const columns = findColumns(blanks, [], named)
  return columns && { columns: { ...columns, header: [] }, at: top }
}
