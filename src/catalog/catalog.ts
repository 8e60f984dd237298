import { basename } from 'node:path'
import { canonicalNames } from '../hash/algorithms.js'
import { Replay, type Stream } from '../local/replay.js'
import { KiB, noop } from '../util/async.js'
import { invalidArgument } from '../util/errors.js'
import type { CatalogOptions, Format, Preview } from './format.js'
import { checksums } from './formats/checksums.js'
import { clrmamepro } from './formats/clrmamepro.js'
import { csv } from './formats/csv.js'
import { dataverse } from './formats/dataverse.js'
import { hashdeep } from './formats/hashdeep.js'
import { internetArchive } from './formats/internet-archive.js'
import { jsonl } from './formats/jsonl.js'
import { logiqx } from './formats/logiqx.js'
import { metalink } from './formats/metalink.js'
import { mtree } from './formats/mtree.js'
import { rclone } from './formats/rclone.js'
import { sfv } from './formats/sfv.js'
import { xlsx } from './formats/xlsx.js'
import { zenodo } from './formats/zenodo.js'
import { catalogError } from './limits.js'
import { isRecord, type CatalogRow } from './rows.js'
import { isClearsigned, signedText } from './text/clearsign.js'
import { decodeText } from './text/decode.js'
import { bareLine, lineEndOf } from './text/lines.js'
import { unpack } from './text/unpack.js'
import { rootElement } from './text/xml.js'

/** A catalog's path, or its bytes as a stream. */
export type CatalogInput = string | Stream

/** Formats with a firm signature come first, and the most forgiving one last. */
// prettier-ignore
const FORMATS: readonly Format[] = [
  xlsx, logiqx, metalink, jsonl, dataverse, rclone, zenodo, internetArchive,
  hashdeep, mtree, clrmamepro, csv, sfv, checksums
]

export const FORMAT_NAMES = FORMATS.map(({ name }) => name)

const HEAD_LENGTH = 512 * KiB
const HEAD_LINES = 2000

/** A catalog whose format is known, and which can be read more than once. */
export class Catalog {
  private constructor(
    readonly input: Replay,
    private readonly format: Format,
    private readonly preview: Preview,
    private readonly text: (last: boolean, note?: (note: string) => void) => AsyncIterable<string>
  ) {}

  get name(): string {
    return this.preview.name
  }

  static async open(source: CatalogInput, options: CatalogOptions = {}): Promise<Catalog> {
    const name = options.name ?? (typeof source === 'string' ? source : 'standard input')
    const forced = options.format === undefined ? undefined : formatNamed(options.format)
    canonicalNames(options.hashes ?? [])
    const input = await Replay.open(source, name, options.signal)
    try {
      const plain: Catalog['text'] = (last, note) =>
        decodeText(unpack(input.read(last), name), { name, encoding: options.encoding, note })
      const raw = await headOf(plain(false))
      const signed: Catalog['text'] = (last, note) => {
        note?.('its PGP signature was not checked; only the signed part was read')
        return signedText(plain(last, note), name, raw.head)
      }
      const text = isClearsigned(raw.head) ? signed : plain
      const head = text === plain ? raw : await headOf(text(false))
      const fileName = basename(name).replace(/(\.(gz|asc|gpg))+$/i, '')
      const preview = { name, fileName, options, ...head }
      if (head.head.trim() === '')
        throw catalogError(name, 'is empty; check that it was saved whole')
      return new Catalog(input, forced ?? (await detect(preview)), preview, text)
    } catch (error) {
      await input.close()
      throw error
    }
  }

  /** Reads the rows without giving notes. The catalog can be read again afterwards. */
  survey(): AsyncIterable<CatalogRow[]> {
    return this.format.read({
      ...this.preview,
      input: this.input,
      text: this.text(false),
      note: noop
    })
  }

  async *rows(): AsyncGenerator<CatalogRow[]> {
    const { name, options } = this.preview
    const told = new Set<string>()
    const note = (note: string): void => {
      if (!told.has(note)) options.onNote?.(`${name}: ${note}`)
      told.add(note)
    }
    const reading = { ...this.preview, input: this.input, text: this.text(true, note), note }
    let usable = false
    for await (const rows of this.format.read(reading)) {
      options.signal?.throwIfAborted()
      usable ||= rows.some((row) => 'malformed' in row || (isRecord(row) && hasDigest(row)))
      if (rows.some(({ path }) => path.endsWith(' ')))
        note('some names end in a space, which is kept')
      yield rows
    }
    if (usable) return
    const reason = `was read as ${this.format.name}, but lists no file with a digest that we can compute`
    throw catalogError(name, `${reason}; check that it was made with hashes, or try --format`)
  }

  close(): Promise<void> {
    return this.input.close()
  }
}

export function hasDigest({ hashes }: { hashes: object }): boolean {
  return Object.keys(hashes).length > 0
}

function formatNamed(name: string): Format {
  const wanted = name.toLowerCase()
  const format = FORMATS.find(
    (format) => format.name === wanted || format.aliases?.includes(wanted)
  )
  if (format) return format
  throw invalidArgument(`unknown catalog format "${name}"; choose from ${FORMAT_NAMES.join(', ')}`)
}

async function headOf(text: AsyncIterable<string>): Promise<Pick<Preview, 'head' | 'headLines'>> {
  let head = ''
  for await (const chunk of text) if ((head += chunk).length >= HEAD_LENGTH) break
  const lines = head.split(lineEndOf(head))
  if (head.length >= HEAD_LENGTH && lines.length > 1) lines.pop()
  return { head, headLines: lines.slice(0, HEAD_LINES).map(bareLine) }
}

const PACKED: readonly (readonly [RegExp, string])[] = [
  [/^BZh\d1AY/, 'is packed with bzip2; unpack it first, or pipe it in with bzcat'],
  [/^.7zXZ/s, 'is packed with xz; unpack it first, or pipe it in with xzcat'],
  [/^SQLite format/, 'is an SQLite database; export its table of files as CSV'],
  [/^ÐÏ.à/s, 'is an old Office file; save it as xlsx or CSV']
]

async function detect(preview: Preview): Promise<Format> {
  const { name, head } = preview
  const binary = head.includes('\0') && !(await xlsx.detect(preview))
  const root = rootElement(head)
  if (root?.toLowerCase() === 'html') {
    throw catalogError(name, 'is a web page, not a catalog; download the raw file')
  }
  for (const format of binary ? [] : FORMATS) if (await format.detect(preview)) return format

  const packed = PACKED.find(([signature]) => signature.test(head))?.[1]
  const kind = binary
    ? 'binary data'
    : root
      ? `XML with the root <${root}>`
      : /^\s*[[{]/.test(head)
        ? 'JSON'
        : 'text'
  throw catalogError(
    name,
    packed ?? `is ${kind}, in no catalog format that we know; if it is one, name it with --format`
  )
}
