import type { Format } from '../../format.js'
import { toRow, type CatalogRow } from '../../rows.js'
import { parseLines } from '../../text/lines.js'
import { unlessPiece } from '../checksums/marked-lines.js'

export const hashdeep: Format = {
  name: 'hashdeep',
  syntax: ['text'],
  namesAreBytes: true,
  detect: ({ head }) => /^%%%% (HASHDEEP-|size,)/m.test(head),

  read(reading) {
    let columns: string[] | undefined
    return parseLines(reading, {
      line(text, line, rows) {
        const isHeader = text.startsWith('%%%%')
        if (isHeader && text.includes(','))
          columns = text.slice(4).trim().toLowerCase().split(',').slice(0, -1)
        if (!isHeader && !/^\s*(#|$)/.test(text)) rows.push(fileRow(text, columns, line))
      }
    })
  }
}

function fileRow(text: string, columns: readonly string[] | undefined, line: number): CatalogRow {
  if (!columns) return { path: '', line, malformed: 'it comes before the header' }
  // The name comes last and is never quoted, so it keeps all the commas that are left.
  const cells = text.split(',')
  const path = cells.slice(columns.length).join(',')
  if (!path) return { path, line, malformed: 'it ends before the file name' }
  const digests = columns.map((column, index) => [column, cells[index]] as const)
  return unlessPiece(toRow(path, cells[columns.indexOf('size')], digests, line))
}
