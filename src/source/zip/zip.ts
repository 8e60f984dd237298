import { HashesError, messageOf } from '../../util/errors.js'
import type { SourceFile } from '../source.js'
import { isBomb, UNPACK_RATIO } from '../unpack-ratio.js'
import { ZipDirectory, type ZipEntry } from './directory.js'
import { ZipMember } from './member.js'

/** The members of a zip file, which are read where they lie. */
export class Zip {
  private constructor(private readonly directory: ZipDirectory) {}

  static async open(file: SourceFile): Promise<Zip> {
    const path = file.location
    const directory = await ZipDirectory.read(file).catch((cause: unknown) => {
      if (cause instanceof HashesError) throw cause
      const reason = `cannot be read as a zip (${messageOf(cause)}); get it again`
      throw new HashesError('IO_ERROR', reason, { path, cause })
    })
    // Members may share their packed bytes, so it is their sum that counts.
    const unpacked = directory.entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0)
    if (!isBomb(unpacked, file.size ?? 0)) return new Zip(directory)
    const reason = `unpacks to over ${UNPACK_RATIO} times its size; if you trust it, unpack it first`
    throw new HashesError('LIMIT_EXCEEDED', reason, { path })
  }

  /** Of its files and folders. A folder's ends in `/`. */
  get names(): string[] {
    return this.directory.entries.map(nameOf)
  }

  /** Its files in the order of their names. `pathOf` leaves one out by returning nothing. */
  members(pathOf: (name: string) => string | undefined): SourceFile[] {
    const members = new Map<string, SourceFile>()
    for (const entry of this.directory.entries) {
      const name = nameOf(entry)
      const path = name === '' || name.endsWith('/') ? undefined : pathOf(name)
      if (path) members.set(path, new ZipMember(this.directory, entry, path, members.has(path)))
    }
    return [...members.keys()].sort().map((path) => members.get(path)!)
  }
}

function nameOf({ name }: ZipEntry): string {
  return name.replace(/(?<=^|\/)\.\/+|(?<=\/)\/+/g, '')
}
