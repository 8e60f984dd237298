// The other files that a catalog leads to: nested catalogs, and digests of itself.
import { readdir, realpath, stat } from 'node:fs/promises'
import { dirname, join, posix, sep } from 'node:path'
import { describeDifference, difference, type Hashes } from '../hash/hashes.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { SpooledInput } from '../local/spooled-input.js'
import { noop } from '../util/async.js'
import { fileFailure, onFile } from '../util/errors.js'
import type { CatalogOptions, Document } from './format.js'
import { assertNesting, catalogError } from './limits.js'
import { exactRow, faultRow, hasDigest, isRecord, type CatalogRow, type RawDigest } from './rows.js'
import { openSigned } from './signature/open-signed.js'
import { CatalogText } from './text/catalog-text.js'
import { unpack } from './text/unpack.js'

export interface Link {
  /** From the top folder, with `/` between its parts. */
  readonly path: string
  /** The folder of the catalog that names it, which it may not leave. */
  readonly within: string
  /** What that catalog says its digests are. */
  readonly hashes?: Hashes
}

export type Rows = AsyncGenerator<CatalogRow[], void>
type Reader = (document: Document) => AsyncIterable<CatalogRow[]>

/** Follows one catalog's links, once each, and never out of its folder. */
export class Links {
  /** Real paths: of the catalogs that are being read, and of those that have been. */
  readonly #open = new Set<string>()
  readonly #done = new Set<string>()

  /** `top` is the folder that the catalog's paths start from. A stream has none. */
  constructor(
    private readonly top: string | undefined,
    private readonly options: CatalogOptions
  ) {}

  /** For a catalog whose paths start from its own folder. A link back to it is a loop. */
  static async beside(path: string | undefined, options: CatalogOptions): Promise<Links> {
    const links = new Links(path && dirname(path), options)
    const real = path && (await realpath(path).catch(noop))
    if (real) links.#open.add(real)
    return links
  }

  async has(path: string): Promise<boolean> {
    return this.top !== undefined && Boolean(await stat(join(this.top, path)).catch(noop))
  }

  /** The first of `paths` that is there, or else the first. */
  async firstPresent(paths: readonly string[]): Promise<string> {
    for (const path of paths) if (await this.has(path)) return path
    return paths[0]!
  }

  async namesIn(folder: string): Promise<string[]> {
    const names = this.top && (await readdir(join(this.top, folder)).catch(noop))
    return names ? names.sort() : []
  }

  /**
   * The rows that `read` makes of a linked catalog. If that is absent, out of bounds or damaged, the
   * last row is a fault. With a key, it must be signed too, unless the link gives its digest.
   */
  follow(link: Link, read: Reader): Rows {
    return this.#read(link, read, link.hashes ? undefined : this.options.key)
  }

  /** Like `follow`, for a file that can only make a check fail, and so needs no signature. */
  followUnsigned(path: string, read: Reader): Rows {
    return this.#read({ path, within: '' }, read, undefined)
  }

  async *#read(link: Link, read: Reader, key: CatalogOptions['key']): Rows {
    const { encoding, signal } = this.options
    let input: SpooledInput | undefined
    try {
      const { name, real } = await this.#locate(link)
      if (this.#done.has(real)) return
      input = key
        ? (await openSigned(name, name, { key, signal })).input
        : await SpooledInput.open(real, name, signal)
      const differs = link.hashes && (await differenceFrom(link.hashes, input))
      if (differs) throw catalogError(name, `has changed since it was listed (${differs})`)

      this.#open.add(real)
      assertNesting(name, this.#open.size)
      try {
        yield* read(await openDocument(input, encoding))
      } finally {
        this.#open.delete(real)
        this.#done.add(real)
      }
    } catch (error) {
      const { code, reason } = fileFailure(error)
      if (code !== 'INVALID_CATALOG' && code !== 'IO_ERROR') throw error
      yield [faultRow(link.path, `it leads to ${link.path}: ${reason}`)]
    } finally {
      await input?.close()
    }
  }

  async #locate({ path, within }: Link): Promise<{ name: string; real: string }> {
    if (this.top === undefined)
      throw catalogError(path, 'a stream has no folder to find it in; give the path of the catalog')
    const name = join(this.top, path)
    const outside = catalogError(name, "is outside the catalog's folder; check it by itself")
    if (posix.isAbsolute(path) || !isBelow(join(sep, 'top', within), join(sep, 'top', path)))
      throw outside
    if (!(await this.has(path))) throw catalogError(name, 'is absent; restore it from a copy')
    const real = await onFile(name, realpath(name))
    for (const bound of [this.top, join(this.top, within)])
      if (!isBelow(await onFile(bound, realpath(bound)), real)) throw outside
    if (!(await onFile(name, stat(real))).isFile()) throw catalogError(name, 'is not a file')
    if (this.#open.has(real)) throw catalogError(name, 'leads back to itself; remove that link')
    return { name, real }
  }
}

export async function openDocument(input: SpooledInput, encoding?: string): Promise<Document> {
  const text = await CatalogText.of(input, encoding)
  return { name: input.name, input, head: text.head, text: text.read() }
}

function isBelow(folder: string, path: string): boolean {
  return path.startsWith(folder.endsWith(sep) ? folder : folder + sep)
}

/** How a catalog's own bytes differ from `hashes`, if they do. */
async function differenceFrom(hashes: Hashes, input: SpooledInput): Promise<string | undefined> {
  const found = await digestChunks(unpack(input.read(), input.name), Object.keys(hashes))
  const differs = difference({ hashes }, found)
  return differs ? describeDifference(differs) : undefined
}

/** A row that claims a linked file, so that a check does not call it extra. */
export function partOfCatalog(path: string): CatalogRow {
  return { path, skipped: 'a part of the catalog' }
}

/** The row for the digest file at `path`: a fault, unless `catalog` has the digest that it gives. */
export async function digestFileRow(
  path: string,
  digest: RawDigest,
  catalog: SpooledInput
): Promise<CatalogRow> {
  const claim = exactRow(path, undefined, [digest])
  if (!isRecord(claim) || !hasDigest(claim))
    return faultRow(path, `${path} holds no digest that we can use; restore it from a copy`)
  const differs = await differenceFrom(claim.hashes, catalog)
  if (!differs) return partOfCatalog(path)
  return faultRow(path, `it disagrees with ${path} (${differs}); restore both from a copy`)
}
