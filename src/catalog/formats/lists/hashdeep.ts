import type { Format } from '../../format.js'
import { toRow } from '../../rows.js'
import { parseLines } from '../../text/lines.js'
import { unlessPiece } from '../checksums/pieces.js'

export const hashdeep: Format = {
  name: 'hashdeep',
  syntax: ['text'],
  namesAreBytes: true,
  detect: ({ head }) => /^%%%% (HASHDEEP-|size,)/m.test(head),

  read(reading) {
    let columns: string[] | undefined
    return parseLines(reading, {
      line(text, line, rows) {
        if (text.startsWith('%%%%')) {
          if (text.includes(','))
            columns = text.slice(4).trim().toLowerCase().split(',').slice(0, -1)
          return
        }
        if (/^\s*(#|$)/.test(text)) return
        if (!columns)
          return void rows.push({ path: '', line, malformed: 'it comes before the header' })

        // The name comes last and is never quoted, so it keeps all the commas that are left.
        const cells = text.split(',')
        const path = cells.slice(columns.length).join(',')
        if (!path) return void rows.push({ path, line, malformed: 'it ends before the file name' })
        const digests = columns.map((column, index) => [column, cells[index]] as const)
        rows.push(unlessPiece(toRow(path, cells[columns.indexOf('size')], digests, line)))
      }
    })
  }
}
