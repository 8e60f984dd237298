// A workbook's sheets as its tabs show them. Their files' names give neither names nor order.
import { posix } from 'node:path'
import type { Entry } from 'yauzl'
import { catalogError } from '../../limits.js'
import { quote } from '../../rows.js'
import type { XmlElement } from '../../text/xml.js'

const WORKBOOK = 'xl/workbook.xml'
const RELATIONSHIPS = 'xl/_rels/workbook.xml.rels'
export const SHEET_LIST = /^xl\/(workbook\.xml|_rels\/workbook\.xml\.rels)$/

interface Workbook {
  readonly name: string
  readonly entries: readonly Entry[]
  readonly elements: (entry: Entry, tag: string) => AsyncIterable<XmlElement[]>
}

interface Tab {
  readonly name: string
  /** Nothing for a tab without cells, such as a chart. */
  readonly sheet: Entry | undefined
}

/** A name wins over a number, since a sheet may be called "2". */
export async function chooseSheet(
  workbook: Workbook,
  sheets: readonly Entry[],
  wanted: string | number
): Promise<Entry> {
  const tabs = await tabsOf(workbook, sheets)
  const isNamed = ({ name }: Tab): boolean =>
    typeof wanted === 'string' && fold(name) === fold(wanted)
  const sheet = (tabs.find(isNamed) ?? tabs[Number(wanted) - 1])?.sheet
  if (sheet) return sheet
  const choices = tabs.flatMap(({ name, sheet }, at) => (sheet ? `${at + 1} ${quote(name)}` : []))
  const reason = `has no sheet of cells ${quote(String(wanted))}; choose from ${choices.join(', ')}`
  throw catalogError(workbook.name, reason)
}

const fold = (name: string): string => name.trim().normalize().toLowerCase()

async function tabsOf(workbook: Workbook, sheets: readonly Entry[]): Promise<Tab[]> {
  const files = new Map<string | undefined, string>()
  for (const { Id, Target = '' } of await attributesIn(workbook, RELATIONSHIPS, 'Relationship'))
    files.set(Id, posix.resolve('/xl', Target).slice(1))
  const tabs = (await attributesIn(workbook, WORKBOOK, 'sheet')).map((attributes) => {
    const [, id] = Object.entries(attributes).find(([key]) => key.endsWith(':id')) ?? []
    const sheet = sheets.find(({ fileName }) => fileName === files.get(id))
    return { name: attributes.name ?? '', sheet }
  })
  if (tabs.length > 0) return tabs
  return sheets.map((sheet) => ({ name: posix.basename(sheet.fileName, '.xml'), sheet }))
}

async function attributesIn(
  { entries, elements }: Workbook,
  part: string,
  tag: string
): Promise<XmlElement['attributes'][]> {
  const entry = entries.find(({ fileName }) => fileName === part)
  const found: XmlElement['attributes'][] = []
  for await (const batch of entry ? elements(entry, tag) : [])
    for (const { attributes } of batch) found.push(attributes)
  return found
}
