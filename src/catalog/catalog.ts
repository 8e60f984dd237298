import { stat } from 'node:fs/promises'
import { basename, dirname } from 'node:path'
import { canonicalNames } from '../hash/algorithms.js'
import { SpooledInput } from '../local/spooled-input.js'
import { noop } from '../util/async.js'
import { unlessAbsent } from '../util/errors.js'
import { catalogAt, detect, formatNamed } from './detect.js'
import type { CatalogOptions, Format, Preview } from './format.js'
import { catalogError, LIMITS } from './limits.js'
import { hasDigest, isRecord, type CatalogRow } from './rows.js'
import { besideOfKind, signedBy } from './signature/beside.js'
import { openSigned } from './signature/open-signed.js'
import { describeVerified, isSignify, type Signer } from './signature/signer.js'
import { CatalogText } from './text/catalog-text.js'
import { bareLine, lineEndOf } from './text/lines.js'

/** A catalog's path, or its bytes as a stream. */
export type CatalogInput = string | AsyncIterable<Uint8Array | string>

/** What a check needs of a catalog. A drive can offer it too. */
export type OpenCatalog = Omit<Catalog, 'input'>

const HEAD_LINES = 2000
const SIGNIFY = 'its signify or minisign signature was not checked; only that tool can do so'

/** A catalog whose format is known, and which can be read more than once. */
export class Catalog {
  /** Whether it leaves a file out on purpose. It is known once the rows have been read. */
  ignores?: (path: string) => boolean

  private constructor(
    readonly input: SpooledInput,
    /** Unless it is a stream. */
    readonly path: string | undefined,
    private readonly format: Format,
    private readonly preview: Preview,
    private readonly text: CatalogText,
    /** Set if it was opened with a key. */
    readonly signer: Signer | undefined
  ) {}

  get name(): string {
    return this.preview.name
  }

  static async open(given: CatalogInput, options: CatalogOptions = {}): Promise<Catalog> {
    const { key, signal } = options
    const { path, signatureFile } = typeof given === 'string' ? await locate(given, options) : {}
    const source = path ?? given
    const name = options.name ?? path ?? 'standard input'
    const forced = options.format === undefined ? undefined : await formatNamed(options.format)
    canonicalNames(options.hashes ?? [])
    const signed =
      key === undefined ? undefined : await openSigned(source, name, { key, signatureFile, signal })
    const input = signed?.input ?? (await SpooledInput.open(source, name, signal))
    try {
      if (signed) options.onNote?.(`${name}: ${describeVerified(signed)}`)
      const text = await CatalogText.of(input, options.encoding)
      const { head } = text
      if (head.trim() === '') throw catalogError(name, 'is empty; check that it was saved whole')
      const fileName = basename(name).replace(/(\.(gz|asc|gpg))+$/i, '')
      const preview = { name, fileName, options, head, headLines: wholeLines(head) }
      const format = forced ?? (await detect(preview))
      if (
        !signed &&
        (isSignify(head) || (path && (await besideOfKind(path, 'signify')).length > 0))
      )
        options.onNote?.(`${name}: ${SIGNIFY}`)
      return new Catalog(input, path, format, preview, text, signed?.signer)
    } catch (error) {
      await input.close()
      throw error
    }
  }

  /** If the catalog is not UTF-8, reads it in the code page that gives the most of these names. */
  async fitCodePage(names: Iterable<string>): Promise<void> {
    if (!this.format.syntax.includes('binary')) await this.text.fit(names)
    else if (this.format.namesAreBytes) await this.text.fit(names, this.#rawNames())
  }

  /** A name with raw bytes, as it would read in this catalog. */
  decodeName(name: string): Promise<string> {
    return this.text.decodeName(name)
  }

  /** Reads the rows without giving notes. The catalog can be read again afterwards. */
  scan(): AsyncIterable<CatalogRow[]> {
    return this.#read(false, noop)
  }

  /**
   * Reads the rows for the last time. It fails at the end if none had a digest, and unless
   * `allowUnusable` is set, if none had one that we can compute. `allowUnhashed` asks only for a file.
   */
  async *rows({ allowUnusable = false, allowUnhashed = false } = {}): AsyncGenerator<CatalogRow[]> {
    const { name, options } = this.preview
    const told = new Set<string>()
    const note = (note: string): void => {
      if (!told.has(note)) options.onNote?.(`${name}: ${note}`)
      told.add(note)
    }
    if (options.sheet !== undefined && this.format.name !== 'xlsx')
      note('it is not a workbook, so the "sheet" option (--sheet) does not apply')
    const isUsable = (row: CatalogRow): boolean =>
      isRecord(row)
        ? allowUnhashed ||
          hasDigest(row) ||
          'inPieces' in row ||
          (allowUnusable && 'unusable' in row)
        : 'malformed' in row
    let usable = false
    for await (const rows of this.#read(true, note)) {
      options.signal?.throwIfAborted()
      usable ||= rows.some(isUsable)
      if (rows.some(({ path }) => path.endsWith(' ')))
        note('some names end in a space, which is kept')
      yield rows
    }
    if (usable) return
    const reason = `was read as ${this.format.name}, but lists no file with a digest that we can compute`
    throw catalogError(
      name,
      `${reason}; check that it was made with hashes, or try the "format" option (--format)`
    )
  }

  close(): Promise<void> {
    return this.input.close()
  }

  async *#read(last: boolean, note: (note: string) => void): AsyncGenerator<CatalogRow[]> {
    for await (const rows of this.#readRaw(last, note)) {
      for (const [index, row] of this.format.namesAreBytes ? rows.entries() : []) {
        if (!this.text.needsDecoding(row.path)) continue
        note(this.text.codePageNote)
        // A record keeps its raw name too, since the source may have those very bytes.
        const path = await this.decodeName(row.path)
        rows[index] = isRecord(row) ? { ...row, path, verbatim: row } : { ...row, path }
      }
      yield rows
    }
  }

  #readRaw(last: boolean, note: (note: string) => void): AsyncIterable<CatalogRow[]> {
    const { input, path } = this
    const text = this.text.read({ last, raw: this.format.namesAreBytes, note })
    const folder = path && dirname(path)
    const ignore = (test: Catalog['ignores']): void => {
      this.ignores = test
    }
    return this.format.read({ ...this.preview, input, path, folder, text, note, ignore })
  }

  async *#rawNames(): AsyncGenerator<string> {
    for await (const rows of this.#readRaw(false, noop))
      yield rows.map(({ path }) => path).join('\n')
  }
}

/** The catalog that a path stands for. With a key, a detached signature stands for what it signs. */
async function locate(
  given: string,
  { key }: CatalogOptions
): Promise<{ path?: string; signatureFile?: string }> {
  const signed = key === undefined ? undefined : await signedBy(given)
  if (signed === undefined) return { path: await catalogAt(given) }
  if (await unlessAbsent(signed, stat(signed))) return { path: signed, signatureFile: given }
  throw catalogError(given, `is a detached signature; put what it signs beside it, as ${signed}`)
}

function wholeLines(head: string): string[] {
  const lines = head.split(lineEndOf(head))
  if (head.length >= LIMITS.head && lines.length > 1) lines.pop()
  return lines.slice(0, HEAD_LINES).map(bareLine)
}
