// Office Open XML workbooks. Their sheets are read a row at a time.
import type { Entry, ZipFile } from 'yauzl'
import { HashesError, messageOf } from '../../../util/errors.js'
import type { Format, Reading } from '../../format.js'
import { assertUnpacked, catalogError, limitError, LIMITS } from '../../limits.js'
import { NOT_A_WORKBOOK } from '../../refusals.js'
import type { CatalogRow } from '../../rows.js'
import { decodeText } from '../../text/decode.js'
import { childText, localName, readElements, type XmlElement } from '../../text/xml.js'
import type { TableRow } from './cells.js'
import { chooseSheet, SHEET_LIST } from './sheets.js'
import { noColumnsError, readTable } from './table.js'
import { unreadRows } from './unread.js'

const SHEET = /^xl\/worksheets\/[^/]+\.xml$/
const STRINGS = /^xl\/sharedStrings\.xml$/i
const LAST_COLUMN = 16_384

export const xlsx: Format = {
  name: 'xlsx',
  syntax: ['binary'],
  detect: ({ head }) => head.startsWith('PK\x03\x04'),

  async *read(reading) {
    const { name } = reading
    try {
      const { zip, entries } = await openWorkbook(reading)
      const all = entries
        .filter(({ fileName }) => SHEET.test(fileName))
        .sort((a, b) => a.fileName.localeCompare(b.fileName, 'en', { numeric: true }))
      if (all.length === 0) throw catalogError(name, NOT_A_WORKBOOK)

      const elements = (entry: Entry, tag: string): AsyncIterable<XmlElement[]> =>
        readElements({ name, text: textOf(zip, entry, name) }, (found) => localName(found) === tag)
      const { sheet: wanted } = reading.options
      const sheets =
        wanted === undefined ? all : [await chooseSheet({ name, entries, elements }, all, wanted)]
      const shared = entries.find(({ fileName }) => STRINGS.test(fileName))
      const strings = shared ? await sharedStrings(elements(shared, 'si'), name) : []

      let tables = 0
      const faults: CatalogRow[] = []
      for (const sheet of sheets) {
        const rows = sheetRows(elements(sheet, 'row'), strings)
        const { hasColumns, outside } = yield* readTable(rows, reading)
        if (hasColumns) tables++
        const where = hasColumns ? 'above a table' : 'in a sheet without the columns'
        faults.push(...unreadRows(outside, reading, where))
      }
      if (tables === 0) throw noColumnsError(name)
      yield faults
      if (tables < sheets.length)
        reading.note(`sheets without the columns were passed over: ${sheets.length - tables}`)
    } catch (error) {
      reading.options.signal?.throwIfAborted()
      if (error instanceof HashesError) throw error
      const reason = `the workbook is damaged (${messageOf(error)}); save it again`
      throw catalogError(name, reason, error)
    }
  }
}

async function openWorkbook({ input }: Reading): Promise<{ zip: ZipFile; entries: Entry[] }> {
  const { default: yauzl } = await import('yauzl')
  await input.size()
  // The descriptor is the catalog's to close.
  const zip = await yauzl.fromFdPromise(input.handle.fd, { autoClose: false })
  const entries: Entry[] = []
  for await (const entry of zip.eachEntry()) {
    if ([SHEET, STRINGS, SHEET_LIST].some((part) => part.test(entry.fileName))) entries.push(entry)
  }
  return { zip, entries }
}

async function* textOf(zip: ZipFile, entry: Entry, name: string): AsyncGenerator<string> {
  // yauzl fails an entry that turns out longer than it says.
  assertUnpacked(name, entry.uncompressedSize, entry.compressedSize)
  yield* decodeText(await zip.openReadStreamPromise(entry), { name })
}

/** The text of a string, which may come in parts. Phonetic hints are not a part of it. */
function stringOf(element: XmlElement): string {
  if (localName(element) === 'rPh') return ''
  if (localName(element) !== 't') return element.children.map(stringOf).join('')
  const unescape = (_: string, code: string): string => String.fromCharCode(parseInt(code, 16))
  return element.text.replace(/_x([0-9A-F]{4})_/g, unescape)
}

async function sharedStrings(items: AsyncIterable<XmlElement[]>, name: string): Promise<string[]> {
  const strings: string[] = []
  let length = 0
  for await (const batch of items) {
    for (const text of batch.map(stringOf)) {
      strings.push(text)
      length += text.length + 16
    }
    if (length > LIMITS.sharedStrings) throw limitError(name, 'holds over 512 MiB of text')
  }
  return strings
}

async function* sheetRows(
  rows: AsyncIterable<XmlElement[]>,
  strings: readonly string[]
): AsyncGenerator<TableRow[]> {
  let line = 0
  for await (const batch of rows) {
    yield batch.map((row) => {
      line = Number(row.attributes.r) || line + 1
      const cells: string[] = []
      for (const cell of row.children) {
        const text = cellText(cell, strings)
        const column = columnOf(cell.attributes.r) ?? cells.length
        if (column >= LAST_COLUMN || (text === '' && cell.attributes.r)) continue
        while (cells.length < column) cells.push('')
        cells[column] = text
      }
      return { cells, line }
    })
  }
}

function columnOf(reference: string | undefined): number | undefined {
  const letters = /^[A-Z]{1,3}/.exec(reference ?? '')?.[0]
  if (!letters) return undefined
  return [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
}

function cellText(cell: XmlElement, strings: readonly string[]): string {
  const type = cell.attributes.t ?? 'n'
  if (type === 'inlineStr') return stringOf(cell)
  const value = childText(cell, 'v') ?? ''
  if (type === 's') return value === '' ? '' : (strings[Number(value)] ?? '')
  // Some writers spell a large size as 1.2E+10.
  const isWhole = type === 'n' && /[.e]/i.test(value) && Number.isSafeInteger(Number(value))
  return isWhole ? String(Number(value)) : value
}
