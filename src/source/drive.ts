import { readContent } from '../cores/content/content.js'
import { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { batchesUnder } from '../cores/entries/listing.js'
import { digestBatch, digestStored } from '../drive/digest.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { localSize } from '../drive/list.js'
import { readVerified } from '../drive/read.js'
import type { Digested, Hashes } from '../hash/hashes.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { mapAll } from '../util/batches.js'
import {
  digestEach,
  symlinkError,
  unreadableFile,
  type DigestMany,
  type ReadTask,
  type SavedFile,
  type Source,
  type SourceFile
} from './source.js'

/** A drive. Only content that is stored here is ever read. */
export function driveSource(hashed: HashedDrive, store?: string): Source {
  const drive = Drive.of(hashed)
  const name = store ?? drive.folder
  const digestMany: DigestMany<EntryFile> = (requests, task) =>
    requests.some(({ span }) => span)
      ? digestEach(requests, task)
      : digestBatch(
          drive,
          requests.map(({ file, names }) => ({ file: file.file, names })),
          { ...task, wait: false }
        )
  function toSourceFile(entry: DriveFile): SourceFile {
    const file = new EntryFile(drive, name, entry, toSourceFile, digestMany as DigestMany)
    const { linkname, problem } = entry
    if (linkname === null && !problem) return file
    const { path, location, identity, size, recorded } = file
    if (linkname === null)
      return unreadableFile({ path, location, identity, size, recorded }, problem!)
    const link = { path, location, identity, isSymlink: true, linkname }
    const save = problem ? undefined : () => file.save()
    return unreadableFile({ ...link, save }, symlinkError(entry.path))
  }
  return {
    kind: 'drive',
    name,
    get drive() {
      return { key: drive.core.key.toString('hex'), version: drive.version }
    },
    async *files({ choice } = {}) {
      const sized = async (file: DriveFile): Promise<SourceFile> =>
        toSourceFile({ ...file, size: await localSize(drive, file) })
      for (const root of choice?.roots ?? ['/'])
        for await (const files of batchesUnder(drive, root))
          yield await mapAll(files, (file) =>
            file.size === undefined ? sized(file) : toSourceFile(file)
          )
    }
  }
}

class EntryFile implements SourceFile {
  readonly size: number | undefined
  readonly mtime: number | undefined
  readonly executable: boolean
  readonly recorded: Hashes
  readonly file: DriveFile

  constructor(
    private readonly drive: Drive,
    private readonly store: string,
    { path, blob, linkname, executable, size, hashes, problem, stat }: DriveFile,
    private readonly restore: SavedFile[0],
    readonly digestMany: DigestMany
  ) {
    this.size = size
    this.mtime = stat?.mtime
    this.executable = executable
    this.recorded = hashes
    // Many files are kept, and the Stat is the bulk of each.
    this.file = { path, blob, linkname, executable, size, stat: null, hashes, problem }
  }

  get path(): string {
    return this.file.path.replace(/^\//, '')
  }

  get location(): string {
    return `${this.store}:${this.file.path}`
  }

  get identity(): string {
    const { blob, path } = this.file
    return `${this.drive.core.id}:${blob?.blockLength ? `${blob.blockOffset}+${blob.blockLength}` : path}`
  }

  async digest(names: readonly string[], { span, ...task }: ReadTask = {}): Promise<Digested> {
    if (!span) return digestStored(this.drive, this.file, names, { ...task, wait: false })
    return digestChunks(this.read({ ...task, span }), names, { ...task, size: span.length })
  }

  save(): SavedFile {
    return [this.restore, { ...this.file, stat: { mtime: this.mtime } }]
  }

  async *read({ span, ...task }: ReadTask = {}): AsyncGenerator<Uint8Array> {
    const options = { ...task, wait: false }
    if (span) yield* readContent(this.drive, this.file, { ...options, span })
    else yield* readVerified(this.drive, this.file, options)
  }
}
