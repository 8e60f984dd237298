import { stat } from 'node:fs/promises'
import type { Digested } from '../hash/hashes.js'
import { wholeMilliseconds } from '../local/mtime.js'
import { Disk } from '../local/pipeline/disk.js'
import { digestFile, digestFiles, readFile } from '../local/pipeline/read.js'
import {
  lookAtRoot,
  walk,
  type Found,
  type FoundFile,
  type Identity
} from '../local/pipeline/walk.js'
import { isTemporary } from '../local/temporary.js'
import { onFile } from '../util/errors.js'
import {
  NO_HASHES,
  symlinkError,
  unreadableFile,
  type DigestMany,
  type ReadTask,
  type SavedFile,
  type Source,
  type SourceFile
} from './source.js'

/** A plain folder, or a single file. Symlinks below it are never followed. */
export async function folderSource(root: string, disk = Disk.for()): Promise<Source> {
  const stats = await onFile(root, stat(root))
  const digestMany: DigestMany<FolderFile> = (requests, task) =>
    digestFiles(
      requests.map(({ file, names, span }) => ({ file: file.file, names, span })),
      { ...task, disk }
    )
  const folder = { disk, restore: toSourceFile, digestMany: digestMany as DigestMany }
  function toSourceFile(found: Found): SourceFile {
    if (found.kind === 'file') return new FolderFile(found, folder)
    const { path, location } = found
    const file = { path, location, identity: location }
    if (found.kind === 'problem') return unreadableFile(file, found.error)
    const link = { ...file, isSymlink: true, linkname: found.linkname }
    return unreadableFile({ ...link, save: () => [toSourceFile, found] }, symlinkError(location))
  }
  return {
    kind: 'folder',
    name: root,
    isFile: stats.isFile(),
    async *files(options) {
      const choice = options?.choice
      const path = (path: string): boolean =>
        path.endsWith('/') && !choice!.leadsThrough(`/${path.slice(0, -1)}`)
      const skip = choice && { path }
      for await (const batch of walk(await lookAtRoot(root), { ...options, disk, skip })) {
        const [first] = batch
        if (first?.kind === 'problem' && first.location === root) throw first.error
        const shown = options?.everything ? batch : batch.filter(({ path }) => !isTemporary(path))
        yield shown.map(toSourceFile)
      }
    }
  }
}

class FolderFile implements SourceFile {
  readonly recorded = NO_HASHES

  constructor(
    readonly file: FoundFile,
    private readonly folder: { disk: Disk; restore: SavedFile[0]; digestMany: DigestMany }
  ) {}

  get digestMany(): DigestMany {
    return this.folder.digestMany
  }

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

  digest(names: readonly string[], { signal, onBytes, span }: ReadTask = {}): Promise<Digested> {
    return digestFile(this.file, names, { signal, onBytes, span, disk: this.folder.disk })
  }

  read(task?: ReadTask): AsyncIterable<Uint8Array> {
    return readFile(this.file, { ...task, disk: this.folder.disk })
  }

  save(): SavedFile {
    return [this.folder.restore, this.file]
  }
}
