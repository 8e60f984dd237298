import { cell, holdsLongDigests, type Cells, type TableRow } from './cells.js'
import { readHeader } from './headers.js'

/**
 * An index that is edited by hand has rows with a space or two tabs in place of one tab. Such a row
 * is split into words, if that gives one for each header and puts every digest in its column.
 */
export function realigner(header: Cells): (row: TableRow) => TableRow {
  const digests = header.map(readHeader).filter(({ isDigest }) => isDigest)
  const isAligned = (cells: Cells): boolean =>
    digests.every(({ at }) => holdsLongDigests(cell(cells, at)))
  return (row) => {
    if (isAligned(row.cells)) return row
    const words = row.cells.join(' ').trim().split(/\s+/)
    return words.length === header.length && isAligned(words) ? { ...row, cells: words } : row
  }
}
