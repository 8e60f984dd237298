// Checksum lists. People paste the output of several tools into one file, with prose between,
// so each line is tried against every tool's grammar.
import { BareDigests, hintsIn } from '../bare-digests.js'
import type { Format, Reading } from '../format.js'
import { quote, toRow, type CatalogRow } from '../rows.js'
import { SIGNED_MESSAGE } from '../text/clearsign.js'
import { parseLines, type LineParser } from '../text/lines.js'
import { looksTagged, parseTaggedLine, type TaggedLine } from './bsd.js'
import { certutilDigest, parseCertutilHeading } from './certutil.js'
import { looksLikeDigestLine, parseGnuLine, parseNameFirstLine } from './gnu.js'
import { isCutToFit, ListBlock, parseTableRow } from './powershell.js'

export const checksums: Format = {
  name: 'checksums',
  aliases: ['gnu', 'bsd', 'openssl', 'md5deep', 'certutil', 'powershell'],
  detect: ({ headLines }) => headLines.some(isChecksumLine),
  read: (reading) => parseLines(reading, new ChecksumParser(reading))
}

const isComment = (line: string): boolean => /^\s*(?:[#;]|\/\/|$)/.test(line)

export function isChecksumLine(line: string): boolean {
  if (isComment(line)) return false
  const bare = parseGnuLine(line) ?? parseNameFirstLine(line)
  if (bare) return !isDate(bare.digest) && (bare.digest.length >= 16 || bare.path !== '')
  return (
    Boolean(parseTaggedLine(line) ?? parseTableRow(line) ?? parseCertutilHeading(line)) ||
    ListBlock.starts(line)
  )
}

/** A title such as "20190412 inventory" is not a CRC and a name. */
const isDate = (digest: string): boolean => /^(19|20)\d\d[01]\d[0-3]\d$/.test(digest)

class ChecksumParser implements LineParser {
  readonly #reading: Reading
  readonly #bare: BareDigests
  /** The file that a sidecar such as `file.iso.sha256` is about. */
  readonly #sidecarOf: string
  readonly #hasCrcs: boolean
  /** Tagged lines in a row for one file make one record. */
  #group: { path: string; line: number; lines: TaggedLine[] } | undefined
  #certutil: { tag: string; path: string } | undefined
  #block: ListBlock | undefined
  #lastLine = 0
  #prose = { count: 0, first: 0 }

  constructor(reading: Reading) {
    const samples = reading.headLines.flatMap((line) => parseGnuLine(line) ?? [])
    this.#reading = reading
    this.#bare = new BareDigests(reading, samples)
    this.#hasCrcs = samples.every(({ digest }) => digest.length === 8)
    const [, stem, extension] =
      /^(.+)\.([\w-]+)$/.exec(reading.fileName.replace(/\.txt$/i, '')) ?? []
    const isSidecar =
      hintsIn(`.${extension}`).length > 0 || /^(sha|hash|checksum|digest)$/i.test(extension ?? '')
    this.#sidecarOf = isSidecar ? stem! : ''
  }

  line(text: string, line: number, rows: CatalogRow[]): void {
    this.#lastLine = line
    if (this.#block?.take(text)) return
    this.#endBlock(rows)
    if (isComment(text)) return

    if (this.#certutil) {
      const heading = this.#certutil
      this.#certutil = undefined
      return this.#tagged({ ...heading, value: certutilDigest(text) }, line, rows)
    }

    const bare = parseGnuLine(text)
    if (bare && (this.#hasCrcs || !isDate(bare.digest))) {
      this.#endGroup(rows)
      return void rows.push(
        this.#bare.row(bare.path || this.#sidecarOf, bare.size, bare.digest, line)
      )
    }
    const tagged = parseTaggedLine(text) ?? parseTableRow(text)
    if (tagged) return this.#tagged(tagged, line, rows)
    if ((this.#certutil = parseCertutilHeading(text))) return
    if (ListBlock.starts(text)) return void (this.#block = new ListBlock(line)).take(text)
    this.#other(text, line, rows)
  }

  end(rows: CatalogRow[]): void {
    this.#endBlock(rows)
    if (this.#certutil) this.#tagged({ ...this.#certutil, value: '' }, this.#lastLine, rows)
    this.#endGroup(rows)
    const { count, first } = this.#prose
    if (count > 0)
      this.#reading.note(`lines of other text were passed over: ${count}, from line ${first}`)
  }

  #other(text: string, line: number, rows: CatalogRow[]): void {
    const reversed = parseNameFirstLine(text)
    const damaged = looksTagged(text) || looksLikeDigestLine(text) || text.trim() === SIGNED_MESSAGE
    if (reversed || damaged) this.#endGroup(rows)
    if (reversed) rows.push(this.#bare.row(reversed.path, undefined, reversed.digest, line))
    else if (damaged)
      rows.push({ path: '', line, malformed: `${quote(text)} is not a whole checksum line` })
    else if (!/^(CertUtil:|Algorithm +Hash|[- ]+$)/.test(text)) {
      this.#prose = { count: this.#prose.count + 1, first: this.#prose.first || line }
    }
  }

  #tagged(tagged: TaggedLine, line: number, rows: CatalogRow[]): void {
    const { tag, value } = tagged
    const path = tagged.path || this.#sidecarOf
    if (isCutToFit(path))
      this.#reading.note(
        'some paths were cut short with "...", so those files are found by content'
      )

    // Each line is judged alone, so that a damaged one is reported with its own number.
    const alone =
      tag === 'SIZE' ? toRow(path, value, [], line) : toRow(path, null, [[tag, value]], line)
    const group = this.#group
    const joins =
      group?.path === path && path !== '' && !group.lines.some((other) => other.tag === tag)
    if (!joins || 'malformed' in alone || value === '') this.#endGroup(rows)
    if (value === '')
      return void rows.push({ path, line, malformed: `its ${tag} digest is missing` })
    if ('malformed' in alone) return void rows.push(alone)
    if ((this.#group ??= { path, line, lines: [] }).lines.push(tagged) >= 64) this.#endGroup(rows)
  }

  #endBlock(rows: CatalogRow[]): void {
    if (this.#block) this.#tagged(this.#block.result, this.#block.line, rows)
    this.#block = undefined
  }

  #endGroup(rows: CatalogRow[]): void {
    if (!this.#group) return
    const { path, line, lines } = this.#group
    const size = lines.find(({ tag }) => tag === 'SIZE')?.value
    rows.push(
      toRow(
        path,
        size,
        lines.map(({ tag, value }) => [tag, value]),
        line
      )
    )
    this.#group = undefined
  }
}
