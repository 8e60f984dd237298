// `7z h`: a header, the files between two rules of dashes, and then totals.
import type { Format } from '../../format.js'
import { labelledRow, quote, type CatalogRow } from '../../rows.js'
import { parseLines, type LineParser } from '../../text/lines.js'
import { containsDigest } from '../checksums/stray-lines.js'

const RULE = /^-{8,}( +-+)+ *$/
/** The sum of all the digests, which is no file's. */
const TOTAL = /^\S+ +for (data|data and names|streams and names):/

/** The algorithms that a header names, if `line` is one. */
function headerOf(line: string): string[] | undefined {
  const words = line.trim().split(/ +/)
  return words.length > 2 && words.slice(-2).join() === 'Size,Name' ? words.slice(0, -2) : undefined
}

export const sevenZip: Format = {
  name: '7z',
  syntax: ['text'],
  namesAreBytes: true,
  detect: ({ headLines }) =>
    headLines.some((line, at) => RULE.test(line) && headerOf(headLines[at - 1] ?? '')),
  read: (reading) => parseLines(reading, new TableParser())
}

class TableParser implements LineParser<CatalogRow> {
  #place: 'outside' | 'header' | 'files' | 'totals' = 'outside'
  #algorithms: readonly string[] = []
  #nameAt = 0
  #lastLine = 0

  line(text: string, line: number, rows: CatalogRow[]): void {
    if (text.trim() === '') return
    this.#lastLine = line
    if (RULE.test(text)) {
      this.#place = this.#place === 'header' ? 'files' : 'totals'
      this.#nameAt = text.trimEnd().lastIndexOf(' ') + 1
    } else if (this.#place === 'files') rows.push(this.#row(text, line))
    else if (this.#place === 'totals') this.#place = 'outside'
    else this.#outside(text, line, rows)
  }

  end(rows: CatalogRow[]): void {
    if (this.#place === 'files')
      rows.push({ path: '', line: this.#lastLine, malformed: 'the table is cut short here' })
  }

  #outside(text: string, line: number, rows: CatalogRow[]): void {
    const algorithms = headerOf(text)
    if (algorithms) {
      this.#algorithms = algorithms
      this.#place = 'header'
    } else if (/^(Scan )?(WARNING|ERROR)S?\b/.test(text))
      rows.push({ path: '', line, malformed: `7z could not read every file: ${quote(text)}` })
    else if (containsDigest(text) && !TOTAL.test(text))
      rows.push({ path: '', line, malformed: `${quote(text)} is outside the table` })
  }

  #row(text: string, line: number): CatalogRow {
    const path = text.slice(this.#nameAt)
    const cells = text.slice(0, this.#nameAt).split(' ').filter(Boolean)
    if (cells.length === 0 && path) return { path, line, skipped: 'a folder' }
    const isAligned = /\d {2}$/.test(text.slice(0, this.#nameAt))
    if (!path || !isAligned || cells.length !== this.#algorithms.length + 1)
      return { path: '', line, malformed: `${quote(text)} does not fit the table's columns` }
    const digests = this.#algorithms.map((name, at) => [name, cells[at]] as const)
    return labelledRow(path, cells.at(-1), digests, line)
  }
}
