// Debian's control files (deb822): Release, .dsc, .changes, .buildinfo, Sources and Packages.
import type { Format } from '../../format.js'
import { labelledRow, quote, withFields, type CatalogRow } from '../../rows.js'
import { parseLines, type LineParser } from '../../text/lines.js'
import { containsDigest } from '../checksums/stray-lines.js'

const DIGEST_FIELD = /^(?:Checksums-(\w+)|(MD5)Sum|(SHA\d+)|Files)$/i
const FIELD = /^([\w-]+):[ \t]*(.*)$/s
const LIST_START = /^(Checksums-\w+|MD5Sum|SHA\d+|Files):[ \t]*[\r\n]+ \S+ +\d+ \S+( \S+ \S+)? *$/im

export const debian: Format = {
  name: 'debian',
  syntax: ['text'],
  namesAreBytes: true,
  detect: ({ head, headLines }) =>
    (LIST_START.test(head) || (/^Package: /m.test(head) && /^Filename: /m.test(head))) &&
    headLines.every((line) => /^(\s|#|$)/.test(line) || FIELD.test(line)),
  read: (reading) => parseLines(reading, new ControlParser())
}

function algorithmOf(field: string): string | undefined {
  const match = DIGEST_FIELD.exec(field)
  return match ? (match[1] ?? match[2] ?? match[3] ?? 'md5') : undefined
}

class ControlParser implements LineParser<CatalogRow> {
  /** The algorithm of the list that the indented lines belong to. */
  #list: string | undefined
  /** A stanza of Packages describes one file, in fields of their own. */
  #file: { path?: string; size?: string; line?: number; digests: [string, string][] } = {
    digests: []
  }
  /** In Sources, the files' folder may be given before or after them. */
  #folder: string | undefined
  #listed: CatalogRow[] = []

  line(text: string, line: number, rows: CatalogRow[]): void {
    if (text.trim() === '') return this.end(rows)
    if (text.startsWith('#')) return
    const [, field, value] = FIELD.exec(text) ?? []
    if (field) this.#field(field, value!.trim(), line)
    else if (this.#list) this.#listed.push(listedRow(text, this.#list, line))
    else if (!/^\s/.test(text) || containsDigest(text.trim().split(' ')[0]!))
      rows.push({ path: '', line, malformed: `${quote(text)} is in no list of files` })
    if (this.#listed.length >= 10_000) this.#flush(rows)
  }

  end(rows: CatalogRow[]): void {
    const { path = '', size, digests, line } = this.#file
    if (path || digests.length > 0) rows.push(labelledRow(path, size, digests, line))
    this.#flush(rows)
    this.#file = { digests: [] }
    this.#list = undefined
    this.#folder = undefined
  }

  #field(field: string, value: string, line: number): void {
    const algorithm = algorithmOf(field)
    this.#list = value === '' ? algorithm : undefined
    if (algorithm && value && this.#file.digests.length < 16)
      this.#file.digests.push([algorithm, value])
    else if (field === 'Filename') Object.assign(this.#file, { path: value, line })
    else if (field === 'Size') this.#file.size = value
    else if (field === 'Directory') this.#folder = value
  }

  #flush(rows: CatalogRow[]): void {
    const folder = this.#folder
    for (const row of this.#listed) rows.push(folder ? withFields(row, { folder }) : row)
    this.#listed = []
  }
}

function listedRow(text: string, algorithm: string, line: number): CatalogRow {
  const [digest, size, ...rest] = text.trim().split(/[ \t]+/)
  // In a .changes file, a section and a priority stand before the name.
  const path = (algorithm === 'md5' && rest.length === 3 ? rest.slice(2) : rest).join(' ')
  if (path) return labelledRow(path, size, [[algorithm, digest]], line)
  return { path, line, malformed: `${quote(text)} is not a digest, a size and a name` }
}
