import { stat } from 'node:fs/promises'
import type { Digested, Hashes } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { digestFile } from '../local/digest-file.js'
import { wholeMilliseconds } from '../local/hash-paths.js'
import { hasRawBytes } from '../local/raw-bytes.js'
import { readFile } from '../local/read-file.js'
import { isTemporary } from '../local/temporary.js'
import { walk, type Found, type FoundFile, type Identity } from '../local/walk.js'
import { HashesError, onFile } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import type { Source, SourceFile } from './source.js'

const NOTHING: Hashes = {}

/** A plain folder, or a single file. Symlinks below it are never followed. */
export async function folderSource(root: string): Promise<Source> {
  const stats = await onFile(root, stat(root))
  return {
    kind: 'folder',
    name: root,
    isFile: stats.isFile(),
    async *files(options) {
      for await (const batch of walk(root, undefined, options)) {
        const [first] = batch
        if (first?.kind === 'problem' && first.location === root) throw first.error
        const shown = options?.everything ? batch : batch.filter(({ path }) => !isTemporary(path))
        yield shown.map((found) => new FolderFile(found))
      }
    }
  }
}

class FolderFile implements SourceFile {
  readonly recorded = NOTHING
  readonly #found: Found
  readonly #file: FoundFile | undefined

  constructor(found: Found) {
    this.#found = found
    this.#file = found.kind === 'file' ? found : undefined
  }

  get path(): string {
    return this.#found.path
  }

  get location(): string {
    return this.#found.location
  }

  get size(): number | undefined {
    return this.#file?.size
  }

  get mtime(): number | undefined {
    return this.#file && wholeMilliseconds(this.#file.mtimeMs)
  }

  get executable(): boolean {
    return this.#file?.executable ?? false
  }

  get identity(): Identity {
    return this.#file?.identity ?? this.location
  }

  get isSymlink(): boolean {
    return this.#found.kind === 'symlink'
  }

  get linkname(): string | undefined {
    return this.#found.kind === 'symlink' ? this.#found.linkname : undefined
  }

  get local(): FoundFile | undefined {
    return hasRawBytes(this.location) ? undefined : this.#file
  }

  get problem(): HashesError | undefined {
    if (this.#found.kind === 'problem') return this.#found.error
    return this.isSymlink ? symlinkError(this.location) : undefined
  }

  digest(names: readonly string[], task?: FileTask & { span?: Span }): Promise<Digested> {
    const file = this.#file
    if (!file) return Promise.reject(this.problem!)
    if (this.local) return digestFile(file, names, task)
    const { signal, span } = task ?? {}
    return digestChunks(readFile(file, task), names, { signal, size: span?.length ?? file.size })
  }

  async *read(task?: FileTask & { span?: Span }): AsyncGenerator<Uint8Array> {
    if (!this.#file) throw this.problem!
    yield* readFile(this.#file, task)
  }
}

export function symlinkError(path: string): HashesError {
  return new HashesError('UNSUPPORTED', 'is a symlink, whose target is not read', { path })
}
