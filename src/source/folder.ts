import { stat } from 'node:fs/promises'
import type { Digested } from '../hash/hashes.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { digestFile } from '../local/digest-file.js'
import { wholeMilliseconds } from '../local/hash-paths.js'
import { hasRawBytes } from '../local/raw-bytes.js'
import { readFile } from '../local/read-file.js'
import { isTemporary } from '../local/temporary.js'
import { walk, type Found, type FoundFile, type Identity } from '../local/walk.js'
import { onFile } from '../util/errors.js'
import {
  NO_HASHES,
  symlinkError,
  unreadableFile,
  type ReadTask,
  type Source,
  type SourceFile
} from './source.js'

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
        yield shown.map(toSourceFile)
      }
    }
  }
}

function toSourceFile(found: Found): SourceFile {
  if (found.kind === 'file') return new FolderFile(found)
  const { path, location } = found
  const file = { path, location, identity: location }
  if (found.kind === 'problem') return unreadableFile(file, found.error)
  const link = { ...file, isSymlink: true, linkname: found.linkname }
  return unreadableFile(link, symlinkError(location))
}

/** It has getters rather than copies, since millions may be in memory. */
class FolderFile implements SourceFile {
  readonly recorded = NO_HASHES

  constructor(private readonly file: FoundFile) {}

  get path(): string {
    return this.file.path
  }

  get location(): string {
    return this.file.location
  }

  get size(): number {
    return this.file.size
  }

  get mtime(): number {
    return wholeMilliseconds(this.file.mtimeMs)
  }

  get executable(): boolean {
    return this.file.executable
  }

  get identity(): Identity {
    return this.file.identity
  }

  get local(): FoundFile | undefined {
    return hasRawBytes(this.location) ? undefined : this.file
  }

  digest(names: readonly string[], task: ReadTask = {}): Promise<Digested> {
    if (this.local) return digestFile(this.file, names, task)
    const { signal, span } = task
    return digestChunks(this.read(task), names, { signal, size: span?.length ?? this.size })
  }

  read(task?: ReadTask): AsyncIterable<Uint8Array> {
    return readFile(this.file, task)
  }
}
