// Blocks of `key value` pairs in parentheses: game ( name "x" rom ( name "x.bin" size 1 crc … ) )
import type { Format } from '../../format.js'
import { assertNesting, catalogError } from '../../limits.js'
import type { CatalogRow } from '../../rows.js'
import { parseLines, type LineParser } from '../../text/lines.js'
import { romRow } from './logiqx.js'

export const clrmamepro: Format = {
  name: 'clrmamepro',
  syntax: ['text'],
  detect: ({ head }) =>
    /^[ \t]*(clrmamepro|emulator|game|machine|resource)[ \t]*\((\s|$)/m.test(head) &&
    /\brom\s*\(|^[ \t]*clrmamepro/m.test(head),
  read: (reading) => parseLines(reading, new DatParser(reading.name))
}

interface Block {
  readonly kind: string
  readonly line: number
  readonly fields: Record<string, string>
}

const KEPT_FIELDS = /^(name|size|status|flags|crc|crc32|md5|sha\d{1,3})$/
const DIGEST_FIELDS = /^(crc|crc32|md5|sha\d{1,3})$/
const KEYS =
  'name|size|status|flags|crc|crc32|md5|sha\\d+|merge|date|serial|region|description|year|' +
  'manufacturer|cloneof|romof|comment|rom|disk|nodump|baddump'
// A backslash separates folders here, so it escapes nothing. Bare values may hold parentheses.
const TOKEN = /"([^"]*)"|(?:rom|disk|game)(?=\()|\(|[^\s"]+/g
const WELL_QUOTED = /^[^"]*(?:(?<![^\s(])"[^"]*"(?![^\s)])[^"]*)*$/
// Writers leave the quotes inside a value as they are, so only what follows shows where it ends.
const AFTER_VALUE = String.raw`\s*$|[\s)]*\)\s*(?:$|(?:rom|disk|game)\s*\()|\s+(?:${KEYS})[\s(]`
const TOKEN_WITH_QUOTES = new RegExp(`"(.*?)"(?=${AFTER_VALUE})|${TOKEN.source}`, 'g')
const LONGEST_REAL_LINE = 2048

function* tokensOf(text: string): Generator<readonly [token: string, quoted?: string]> {
  const isPlain = text.length > LONGEST_REAL_LINE || WELL_QUOTED.test(text)
  for (const [token, first, second] of text.matchAll(isPlain ? TOKEN : TOKEN_WITH_QUOTES)) {
    yield [token, isPlain ? first : (first ?? second)?.replaceAll('\\"', '"')]
  }
}

class DatParser implements LineParser<CatalogRow> {
  readonly #blocks: Block[] = []
  #key: string | undefined
  #hasStrayDigest = false

  constructor(private readonly name: string) {}

  line(text: string, line: number, rows: CatalogRow[]): void {
    if (/^\s*(#|;|\/\/)/.test(text)) return
    for (const [token, quoted] of tokensOf(text)) {
      if (token === '(') this.#open(line)
      else if (token === ')') this.#close(rows)
      else if (/^[0-9a-f]+\)$/i.test(token)) {
        this.#word(token.slice(0, -1))
        this.#close(rows)
      } else this.#word(quoted ?? token)
    }
    if (this.#hasStrayDigest) rows.push({ path: '', line, malformed: 'its digest is in no rom' })
    this.#hasStrayDigest = false
    // Outside a rom a value ends with its line, however many bare words it has.
    if (!this.#inRom && !/^(rom|disk|game|machine|resource)$/.test(this.#key ?? ''))
      this.#key = undefined
  }

  end(): void {
    const open = this.#blocks.at(-1)
    if (open)
      throw catalogError(this.name, `line ${open.line}: this block never ends; get the file again`)
  }

  get #inRom(): boolean {
    return /^(rom|disk)$/.test(this.#blocks.at(-1)?.kind ?? '')
  }

  #word(word: string): void {
    const fields = this.#blocks.at(-1)?.fields ?? {}
    if (this.#key === undefined && /^(nodump|baddump)$/.test(word)) fields.status = word
    else if (this.#key === undefined) this.#key = word.toLowerCase()
    else {
      if (!this.#inRom && DIGEST_FIELDS.test(this.#key) && /^[0-9a-f]{8,}$/i.test(word))
        this.#hasStrayDigest = true
      if (KEPT_FIELDS.test(this.#key)) fields[this.#key] ??= word
      this.#key = undefined
    }
  }

  #open(line: number): void {
    this.#blocks.push({ kind: this.#key ?? '', line, fields: {} })
    assertNesting(this.name, this.#blocks.length)
    this.#key = undefined
  }

  #close(rows: CatalogRow[]): void {
    const isRom = this.#inRom
    const block = this.#blocks.pop()
    this.#key = undefined
    if (isRom)
      rows.push(romRow(block!.kind, block!.fields, this.#blocks.at(-1)?.fields.name, block!.line))
  }
}
