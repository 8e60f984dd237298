import { readSpan } from '../cores/blocks/blob-reader.js'
import type { DriveFile } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import type { Hyperdrive } from '../cores/types.js'
import { localSize } from '../drive/list.js'
import { digestStored, readFile } from '../drive/read.js'
import type { Digested, Hashes } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { digestChunks } from '../hash/stream-hasher.js'
import type { HashesError } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import { symlinkError } from './folder.js'
import type { Source, SourceFile } from './source.js'

/** A drive. Only content that is stored here is ever read. */
export function driveSource(drive: Hyperdrive, name = drive.corestore.storage.path): Source {
  return {
    kind: 'drive',
    name,
    get drive() {
      return { key: drive.key.toString('hex'), version: drive.version }
    },
    async *files() {
      for await (const file of filesUnder(drive)) {
        yield [new EntryFile(drive, name, file, file.size ?? (await localSize(drive, file)))]
      }
    }
  }
}

class EntryFile implements SourceFile {
  readonly mtime: number | undefined
  readonly #drive: Hyperdrive
  readonly #store: string
  readonly #file: DriveFile

  constructor(drive: Hyperdrive, store: string, file: DriveFile, size: number | undefined) {
    this.#drive = drive
    this.#store = store
    this.mtime = file.stat?.mtime
    // A whole drive's files may be held at once, and the Stat is the bulk of each.
    const { path, blob, linkname, executable, hashes, problem } = file
    this.#file = { path, blob, linkname, executable, size, stat: null, hashes, problem }
  }

  get path(): string {
    return this.#file.path.replace(/^\//, '')
  }

  get location(): string {
    return `${this.#store}:${this.#file.path}`
  }

  get size(): number | undefined {
    return this.isSymlink ? undefined : this.#file.size
  }

  get executable(): boolean {
    return this.#file.executable
  }

  get recorded(): Hashes {
    return this.isSymlink ? {} : this.#file.hashes
  }

  get identity(): string {
    const { blob, path } = this.#file
    return `${this.#drive.id}:${blob?.blockLength ? `${blob.blockOffset}+${blob.blockLength}` : path}`
  }

  get isSymlink(): boolean {
    return this.#file.linkname !== null
  }

  get linkname(): string | undefined {
    return this.#file.linkname ?? undefined
  }

  get problem(): HashesError | undefined {
    return this.isSymlink ? symlinkError(this.#file.path) : this.#file.problem
  }

  async digest(
    names: readonly string[],
    { span, ...task }: FileTask & { span?: Span } = {}
  ): Promise<Digested> {
    const [file, options] = [this.#readable(), { ...task, wait: false }]
    if (span)
      return digestChunks(readSpan(this.#drive, file, span, options), names, {
        ...task,
        size: span.length
      })
    return digestStored(this.#drive, file, names, options)
  }

  async *read({ span, ...task }: FileTask & { span?: Span } = {}): AsyncGenerator<Uint8Array> {
    const [file, options] = [this.#readable(), { ...task, wait: false }]
    yield* span ? readSpan(this.#drive, file, span, options) : readFile(this.#drive, file, options)
  }

  #readable(): DriveFile {
    const { problem } = this
    if (problem) throw problem
    return this.#file
  }
}
