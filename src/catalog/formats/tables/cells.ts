// What a cell holds, judged by its text alone.
import { isRemote, tidyPath } from '../../paths.js'
import { hasExtension } from '../checksums/infer-columns.js'

export type Cells = readonly string[]

export interface TableRow {
  readonly cells: Cells
  readonly line: number
}

export const NO_VALUE = /^(|-+|n\/?a|none|null|unknown)$/i
const DIGEST = /^([\w-]+:)?((0x)?[0-9a-f]{8,}|([0-9a-f]{2}:){3,}[0-9a-f]{2}|[a-z\d+/]{6,}==?)$/i
/** The European Nucleotide Archive writes its addresses with no scheme. */
const HOST_FIRST = /^([a-z\d-]+\.){2,}[a-z]{2,}:?\//i

export function cell(cells: Cells, column: number | undefined): string {
  return column === undefined ? '' : (cells[column]?.trim() ?? '')
}

/** A cell without the marks that keep a spreadsheet from reading it as a number. */
export function value(cells: Cells, column: number | undefined): string {
  const text = cell(cells, column)
  return NO_VALUE.test(text) ? '' : text.replace(/^'|^="(.*)"$/, '$1')
}

/** The values in a column, without the blanks. */
export function valuesIn(rows: readonly TableRow[], column: number): string[] {
  return rows.map(({ cells }) => value(cells, column)).filter(Boolean)
}

export const itemsOf = (text: string): string[] => text.split(';').map((item) => item.trim())

const lastPart = (path: string): string => path.split(/[\\/]/).at(-1)!

export const hasDigestCell = (cells: Cells): boolean =>
  cells.some((cell) => /[0-9a-f]{32}/i.test(cell))

/** Whether the text is a digest or a list of them. One as short as a CRC could be a date. */
export function holdsDigests(text: string): boolean {
  const items = itemsOf(text).filter(Boolean)
  return items.length > 0 && items.every((item) => DIGEST.test(item))
}

export const holdsLongDigests = (text: string): boolean => text.length >= 24 && holdsDigests(text)

export const isAddress = (text: string): boolean => isRemote(text) || HOST_FIRST.test(text)

/** Whether two cells can mean one file. The same name in two folders is two files. */
export function isSameFile(a: string, b: string): boolean {
  if (isAddress(a) || isAddress(b)) return lastPart(a) === lastPart(b)
  const [first, second] = [`/${tidyPath(a)}`, `/${tidyPath(b)}`]
  return first.endsWith(second) || second.endsWith(first)
}

/** Whether the text looks like a file's name or address, or a list that has one. */
export function holdsFiles(text: string): boolean {
  const isEmail = (item: string): boolean => /^[^/\\@]+@[a-z][^/\\]+$/i.test(item)
  return itemsOf(text).some(
    (item) => isAddress(item) || (hasExtension(item.slice(1)) && !isEmail(item))
  )
}
