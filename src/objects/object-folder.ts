import { mkdir, stat, unlink } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { getAlgorithm, IDENTITY } from '../hash/algorithms.js'
import { assertAgrees, difference, normalizeHashes, union, type Digested } from '../hash/hashes.js'
import { digestChunks, guardChunks } from '../hash/stream-hasher.js'
import { withTemporaryFile } from '../local/atomic.js'
import { claimName } from '../local/pipeline/calls.js'
import { makeFolder } from '../local/platform/operations.js'
import { sweepTemporaries } from '../local/temporary.js'
import { collect } from '../util/async.js'
import { asBuffer, type Bytes } from '../util/bytes.js'
import {
  assertCount,
  codeOf,
  fileFailure,
  HashesError,
  invalidArgument,
  onFile,
  unlessAbsent
} from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import {
  apparentCompression,
  objectsInOrder,
  pack,
  unpackFile,
  unsupportedCompression,
  type Compression
} from './files.js'
import { layoutOf, type Layout, type LayoutOptions } from './layout.js'
import { foldersOf, formatSlicing, type ObjectFile } from './slicing.js'

/** Options of `ObjectFolder.open`. */
export interface ObjectFolderOptions extends LayoutOptions {
  /** Make the folder if it is absent. */
  readonly create?: boolean
}

/** Options of `ObjectFolder.list`. */
export interface ListObjectsOptions {
  /** List only the ids that follow this one. */
  readonly after?: string
  /** The most ids to list. */
  readonly limit?: number
}

/** Whether an object is what its id says. */
export interface ObjectCheck {
  /** In lower-case hex. */
  readonly id: string
  /** Of its file. */
  readonly path: string
  /** `unavailable` is for a file that cannot be read, or lies in the wrong folder. */
  readonly status: 'ok' | 'mismatch' | 'missing' | 'unavailable'
  /** On `ok`: the length of its content. */
  readonly size?: number
  /** Unless `ok`: why, in words. */
  readonly reason?: string
  /** Unless `ok`: the same as an error, with its `code`. */
  readonly error?: HashesError
}

/** Files named by their hash, in the layout of Software Heritage's path-slicing storage. */
export class ObjectFolder {
  readonly #layout: Layout
  #swept: Promise<void> | undefined

  private constructor(
    /** The folder's path. */
    readonly root: string,
    layout: Layout
  ) {
    this.#layout = layout
  }

  /** Opens a folder. It fails if the options contradict the objects that are there. */
  static async open(root: string, options: ObjectFolderOptions = {}): Promise<ObjectFolder> {
    const layout = await layoutOf(root, options)
    if (options.create) await makeFolder(root)
    if (!(await onFile(root, stat(root))).isDirectory())
      throw invalidArgument('is not a folder', root)
    return new ObjectFolder(root, layout)
  }

  /** What objects are named by: `sha1` or `sha2-256`. */
  get algorithm(): string {
    return this.#layout.algorithm
  }

  /** The parts of an id that name the folders above its file, such as `0:2/2:4/4:6`. */
  get slicing(): string {
    return formatSlicing(this.#layout.slicing)
  }

  /** How objects are stored. */
  get compression(): Compression {
    return this.#layout.compression
  }

  /** Where an object's file belongs, whether or not it is there. */
  pathOf(id: string): string {
    const hex = this.#normalize(id)
    return join(this.root, ...foldersOf(hex, this.#layout.slicing), hex)
  }

  /** Whether an object's file is there. It is not read. */
  async has(id: string): Promise<boolean> {
    const path = this.pathOf(id)
    return (await unlessAbsent(path, stat(path)))?.isFile() ?? false
  }

  /** Stores content and returns its id. With `id`, content that has another one is refused. */
  async add(
    content: Uint8Array | string | Bytes,
    options: { readonly id?: string } = {}
  ): Promise<string> {
    const { root, algorithm, compression } = this
    const expected = options.id === undefined ? {} : { [algorithm]: this.#normalize(options.id) }
    const chunks =
      typeof content === 'string' || content instanceof Uint8Array ? [asBuffer(content)] : content
    this.#swept ??= sweepTemporaries(root)
    await this.#swept

    let found!: Digested
    const hashed = guardChunks(chunks, [algorithm, IDENTITY], {}, (digested) => {
      assertAgrees(root, { hashes: expected }, digested)
      found = digested
    })
    const packed = pack(hashed, compression)
    return withTemporaryFile(root, packed, { name: root, durable: true }, async (file) => {
      const id = found.hashes[algorithm]!
      await mkdir(dirname(this.pathOf(id)), { recursive: true })
      if (!(await claimName(file, this.pathOf(id)))) await this.assertSameContent(id, found)
      return id
    })
  }

  /** @internal Fails unless the object is this content. An equal sha1 does not show that. */
  async assertSameContent(id: string, content: Digested): Promise<void> {
    const path = this.pathOf(id)
    const names = union([this.algorithm], Object.keys(content.hashes))
    const chunks = unpackFile(path, this.compression)
    const stored = await digestChunks(chunks, names, content).catch(fileFailure)
    if (stored instanceof HashesError && stored.code !== 'HASH_MISMATCH') throw stored
    if ('hashes' in stored && !difference(content, stored)) return
    const reason =
      'holds other content under this id; see with "objects verify" whether it is damaged'
    throw new HashesError('OBJECT_CONFLICT', reason, { path })
  }

  /** The content in chunks. It fails before the last one if that is not what the id names. */
  async *read(id: string): AsyncGenerator<Uint8Array> {
    const path = this.pathOf(id)
    if (!(await this.has(id)))
      throw new HashesError('NOT_FOUND', 'there is no such object', { path })
    const hashes = { [this.algorithm]: this.#normalize(id) }
    try {
      yield* guardChunks(unpackFile(path, this.compression), [this.algorithm], {}, (found) =>
        assertAgrees(path, { hashes }, found)
      )
    } catch (error) {
      const apparent = codeOf(error) === 'HASH_MISMATCH' && (await apparentCompression(path))
      if (apparent !== 'bz2' && apparent !== 'lzma') throw error
      const cause = unsupportedCompression(apparent, path).reason
      const reason = `${(error as HashesError).reason}. If it is not damaged: ${cause}`
      throw new HashesError('HASH_MISMATCH', reason, { path })
    }
  }

  /** @internal The length of an object's content. Only a packed one has to be read for it. */
  async sizeOf(id: string): Promise<number> {
    const path = this.pathOf(id)
    const plain = this.compression === 'none' && (await unlessAbsent(path, stat(path)))
    return (plain || (await digestChunks(this.read(id), []))).size
  }

  /** The verified content, or null if there is no such object. */
  async get(id: string): Promise<Buffer | null> {
    return (await this.has(id)) ? Buffer.concat(await collect(this.read(id))) : null
  }

  /** Deletes an object, and says whether there was one. */
  async delete(id: string): Promise<boolean> {
    const path = this.pathOf(id)
    return (await unlessAbsent(path, unlink(path))) !== null
  }

  /** Reads an object and compares it with its id. */
  async check(id: string, { signal, onBytes }: FileTask = {}): Promise<ObjectCheck> {
    const named = { id: this.#normalize(id), path: this.pathOf(id) }
    try {
      const { size } = await digestChunks(this.read(id), [], { signal, onBytes })
      return { ...named, status: 'ok', size }
    } catch (thrown) {
      const error = fileFailure(thrown)
      const { code, reason } = error
      const status =
        code === 'HASH_MISMATCH' ? 'mismatch' : code === 'NOT_FOUND' ? 'missing' : 'unavailable'
      return { ...named, status, reason, error }
    }
  }

  /** Ids in ascending order. To resume, pass the last one as `after`. */
  async *list({ after, limit }: ListObjectsOptions = {}): AsyncGenerator<string> {
    assertCount(limit, 'limit')
    let left = limit ?? Infinity
    if (left === 0) return
    for await (const object of this.files(after === undefined ? '' : this.#normalize(after))) {
      if (!this.isInPlace(object)) continue
      yield object.id
      left--
      if (left === 0) return
    }
  }

  /** @internal Everything that is named like an object, whether or not it lies where it should. */
  files(after = ''): AsyncGenerator<ObjectFile> {
    return objectsInOrder(this.root, this.#layout.slicing, after)
  }

  /** @internal */
  isInPlace({ id, folders }: ObjectFile): boolean {
    const whole = id.length === 2 * getAlgorithm(this.algorithm).length
    return whole && foldersOf(id, this.#layout.slicing).join() === folders.join()
  }

  #normalize(id: string): string {
    return normalizeHashes({ [this.algorithm]: id })[this.algorithm]!
  }
}
