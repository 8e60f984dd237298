import { BareDigests, hintsIn, unusableByName } from '../../bare-digests.js'
import type { Reading } from '../../format.js'
import {
  isRecord,
  labelledRow,
  quote,
  unusableRow,
  withFields,
  type CatalogRow
} from '../../rows.js'
import type { LineParser } from '../../text/lines.js'
import { parseTaggedLine, TaggedRows, type TaggedLine } from './bsd.js'
import {
  isDate,
  parseNameFirstLine,
  parseOrdinaryLine,
  parseStrictLine,
  parseVerbatim,
  type BareLine
} from './gnu.js'
import { GroupedDigest, parseGroupedLine, type GroupedLine } from './gpg.js'
import { parseMarkedLine, unlessPiece } from './marked-lines.js'
import { algorithmHeading, isComment, isDamagedRow, isRuleOrHeader } from './stray-lines.js'
import { surveyList, type ListSurvey } from './survey.js'
import {
  certutilDigest,
  isCutToFit,
  ListBlock,
  parseCertutilHeading,
  parseTableRow
} from './windows.js'

const CUT_PATHS = 'some paths were cut short with "...", so those files are found by content'

/** The file that a sidecar such as `file.iso.sha256` is about, or nothing. */
export function sidecarSubject(fileName: string): string {
  const [, stem, extension] = /^(.+)\.([\w-]+)$/s.exec(fileName.replace(/\.txt$/i, '')) ?? []
  const isSidecar =
    hintsIn(`.${extension}`).length > 0 ||
    unusableByName(`.${extension}`) ||
    /^(sha|hash|checksums?|digests?|sum|mds)$/i.test(extension ?? '')
  return isSidecar ? stem! : ''
}

/** People paste the output of several tools into one file, so each line is tried as every kind. */
export class ListParser implements LineParser<CatalogRow> {
  readonly #survey: ListSurvey
  readonly #bare: BareDigests
  readonly #tagged = new TaggedRows()
  readonly #subject: string
  readonly #hasCrcs: boolean
  /** A row that goes on over the next lines. */
  #open: ListBlock | GroupedDigest | undefined
  #certutil: { tag: string; path: string; line: number } | undefined
  /** The line before, if it may be a name that was too long for gpg to put a digest after. */
  #title: { text: string; line: number } | undefined
  #heading: string | undefined
  /** The number of the last line that was a row with a name and a digest, and no tag. */
  #lastRow = -1
  #prose = { count: 0, first: 0 }

  constructor(private readonly reading: Reading) {
    this.#survey = surveyList(reading.headLines)
    const samples = this.#survey.bare.flatMap(({ path, digests }) =>
      digests.length === 1 ? { path, digest: digests[0]! } : []
    )
    this.#bare = new BareDigests(reading, samples)
    this.#hasCrcs = samples.every(({ digest }) => digest.length === 8)
    this.#subject = sidecarSubject(reading.fileName)
  }

  line(text: string, line: number, rows: CatalogRow[]): void {
    if (this.#open?.take(text)) {
      if (this.#lastRow === line - 1) this.#lastRow = line
      return
    }
    this.#close(rows)
    if (this.#certutil && !isComment(text)) return this.#endCertutil(text, line, rows)

    const { layout } = this.#survey
    const ordinary = layout.isPlain && !this.#title && parseOrdinaryLine(text)
    if (ordinary) return this.#addBare(ordinary, line, rows)
    // Where the name comes first, it may start as a comment does.
    const isRow = layout.nameFirst && /^[#;]\S/.test(text) && layout.parse(text)
    if (isComment(text) && !isRow) return

    const grouped = parseGroupedLine(text)
    if (grouped) return this.#startGrouped(grouped, line, rows)
    this.#endTitle(rows)
    this.#single(text, line, rows)
  }

  end(rows: CatalogRow[]): void {
    this.#close(rows)
    this.#endTitle(rows)
    if (this.#certutil) this.#endCertutil('', this.#certutil.line, rows)
    this.#tagged.end(rows)
    const { count, first } = this.#prose
    if (count > 0)
      this.reading.note(`lines of other text were passed over: ${count}, from line ${first}`)
  }

  #startGrouped(grouped: GroupedLine, line: number, rows: CatalogRow[]): void {
    let { path } = grouped
    if (path === '' && this.#title && !algorithmHeading(this.#title.text)) {
      path = this.#title.text.trimEnd().slice(0, -1)
      this.#title = undefined
    }
    this.#endTitle(rows)
    if (path) this.#lastRow = line
    this.#open = new GroupedDigest({ ...grouped, path }, line)
  }

  #single(text: string, line: number, rows: CatalogRow[]): void {
    const tagged = parseStrictLine(text)
      ? undefined
      : (parseTaggedLine(text) ?? parseTableRow(text))
    if (tagged) return this.#addTagged(tagged, line, rows)
    const certutil = parseCertutilHeading(text)
    if (certutil) this.#certutil = { ...certutil, line }
    else if (ListBlock.starts(text)) this.#open = new ListBlock(text, line)
    else this.#untagged(text, line, rows)
  }

  #untagged(text: string, line: number, rows: CatalogRow[]): void {
    const bare =
      parseMarkedLine(text) ?? this.#survey.layout.parse(text) ?? parseNameFirstLine(text)
    if (bare && (this.#hasCrcs || !isDate(bare.digests[0] ?? '')))
      this.#addBare(bare, line, rows, parseVerbatim(text))
    else if (text.trimEnd().endsWith(':')) this.#title = { text, line }
    else this.#stray(text, line, rows)
  }

  #stray(text: string, line: number, rows: CatalogRow[]): void {
    if (isRuleOrHeader(text)) return
    const { layout, hasProse } = this.#survey
    const isAmongRows = !hasProse || this.#lastRow === line - 1
    const heading = algorithmHeading(text)
    if (!heading && isDamagedRow(text, { nameFirst: layout.nameFirst, isAmongRows })) {
      if (isAmongRows) this.#lastRow = line
      this.#tagged.end(rows)
      // 7z lists folders, with a blank for the digest.
      if (/^ {8,}\S.*\/$/.test(text)) rows.push({ path: text.trim(), line, skipped: 'a folder' })
      else rows.push({ path: '', line, malformed: `${quote(text)} is not a whole checksum line` })
      return
    }
    this.#heading = heading
    if (!heading) this.#prose = { count: this.#prose.count + 1, first: this.#prose.first || line }
  }

  /** `plain` is the same line as one digest and a name. */
  #addBare(bare: BareLine, line: number, rows: CatalogRow[], plain?: BareLine): void {
    const { path, otherPath } = bare
    if (path) this.#lastRow = Math.max(this.#lastRow, line)
    this.#tagged.end(rows)
    let row = unlessPiece(this.#bareRow(path ? bare : { ...bare, path: this.#subject }, line))
    if (otherPath) row = withFields(row, { otherPath })
    const differs = plain && ![path, '', '-'].includes(plain.path)
    const verbatim = differs ? this.#bareRow(plain, line) : undefined
    rows.push(verbatim && isRecord(verbatim) ? withFields(row, { verbatim }) : row)
  }

  #bareRow({ path, size, digests, label, unusable }: BareLine, line: number): CatalogRow {
    if (unusable) return unusableRow(path, unusable, line)
    if (label) return labelledRow(path, size, [[label, digests[0]]], line)
    return digests.length > 1
      ? this.#bare.rowOfSeveral(path, size, digests, line)
      : this.#bare.row(path, size, digests[0]!, line, this.#heading)
  }

  #addTagged({ tag, value, path }: TaggedLine, line: number, rows: CatalogRow[]): void {
    if (isCutToFit(path)) this.reading.note(CUT_PATHS)
    this.#tagged.add({ tag, value, path: path || this.#subject }, line, rows)
  }

  #close(rows: CatalogRow[]): void {
    const open = this.#open
    this.#open = undefined
    if (open instanceof ListBlock) this.#addTagged(open.result, open.line, rows)
    else if (open) {
      const { path, tag } = open.first
      if (tag) this.#addTagged({ path, tag, value: open.digest }, open.line, rows)
      else this.#addBare({ path, digests: [open.digest] }, open.line, rows)
    }
  }

  #endCertutil(text: string, line: number, rows: CatalogRow[]): void {
    this.#addTagged({ ...this.#certutil!, value: certutilDigest(text) }, line, rows)
    this.#certutil = undefined
  }

  #endTitle(rows: CatalogRow[]): void {
    if (this.#title) this.#stray(this.#title.text, this.#title.line, rows)
    this.#title = undefined
  }
}
