import { fromBytes, hasRawBytes, toBytes } from '../../local/raw-bytes.js'
import type { SpooledInput } from '../../local/spooled-input.js'
import { noop } from '../../util/async.js'
import { SpillList } from '../../util/spill/list.js'
import { forEachInTurns } from '../../util/turns.js'
import { LIMITS } from '../limits.js'
import { isClearsigned, signedText } from './clearsign.js'
import { detectCodePage, isAscii, type CodePage } from './code-page.js'
import { decodeText, loadIconv } from './decode.js'
import { unpack } from './unpack.js'

interface Pass {
  /** Whether the catalog will not be read again. */
  readonly last?: boolean
  /** Leave the bytes that are not UTF-8 raw, for `decodeName` to read. */
  readonly raw?: boolean
  readonly note?: (note: string) => void
}

/** A catalog's bytes as text: unpacked, decoded, and without what surrounds a signed part. */
export class CatalogText {
  /** The start of the text. */
  head = ''
  #fitted: CodePage | undefined
  /** The start of the whole file, if it is clear-signed. */
  #signedHead: string | undefined

  private constructor(
    private readonly input: SpooledInput,
    private readonly encoding: string | undefined
  ) {}

  static async of(input: SpooledInput, encoding?: string): Promise<CatalogText> {
    const text = new CatalogText(input, encoding)
    text.head = await headOf(text.read())
    if (!isClearsigned(text.head)) return text
    text.#signedHead = text.head
    text.head = await headOf(text.read())
    return text
  }

  read({ last = false, raw = false, note = noop }: Pass = {}): AsyncIterable<string> {
    const { name } = this.input
    const whole = !raw && this.#fitted?.throughout ? this.#fitted.name : undefined
    if (whole) note(this.codePageNote)
    const inCodePage = async (line: Buffer): Promise<string> => {
      note(this.codePageNote)
      return (await loadIconv()).decode(line, this.#codePage)
    }
    const text = decodeText(unpack(this.input.read(last), name), {
      name,
      encoding: whole ?? this.encoding,
      otherwise: raw ? fromBytes : inCodePage
    })
    if (this.#signedHead === undefined) return text
    note(
      'its PGP signature was not checked, which the "key" option (--key) does; only the signed part was read'
    )
    return signedText(text, name, this.#signedHead)
  }

  /**
   * From now on, reads what is not UTF-8 in the code page that gives the most of these names.
   * `sample` stands in for the file if that is binary.
   */
  async fit(names: Iterable<string>, sample?: AsyncIterable<string>): Promise<void> {
    const telling = new SpillList<string>()
    await forEachInTurns(names, (name) => isAscii(name) || telling.push(name))
    if (telling.length > 0 && !this.encoding)
      this.#fitted = await detectCodePage(sample ?? this.read({ raw: true }), telling)
  }

  /** A name with raw bytes, as it would read in this catalog. */
  async decodeName(name: string): Promise<string> {
    return (await loadIconv()).decode(toBytes(name), this.#codePage)
  }

  /** Whether a name that was read `raw` has to go through `decodeName`. */
  needsDecoding(name: string): boolean {
    return this.#fitted?.throughout ? !isAscii(name) : hasRawBytes(name)
  }

  get #codePage(): string {
    return this.#fitted?.name ?? this.encoding ?? 'windows-1252'
  }

  get codePageNote(): string {
    return this.#fitted
      ? `it is not UTF-8; ${this.#fitted.name} fits the names in the source, and was used`
      : 'it is not all UTF-8, so the rest was read as Windows-1252; the "encoding" option (--encoding) chooses another'
  }
}

export async function headOf(text: AsyncIterable<string>): Promise<string> {
  let head = ''
  for await (const chunk of text) {
    head += chunk
    if (head.length >= LIMITS.head) break
  }
  return head
}
