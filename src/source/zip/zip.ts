import { HashesError, messageOf } from '../../util/errors.js'
import type { SourceFile } from '../source.js'
import { isBomb, UNPACK_RATIO } from '../unpack-ratio.js'
import { readDirectory } from './directory.js'
import { ZipMember } from './member.js'
import { tidyName } from './names.js'

/** The members of a zip file, which are read without unpacking it. */
export interface Zip {
  /** Of its files and folders. A folder's ends in `/`. */
  readonly names: readonly string[]
  /** Its files in the order of their names. `pathOf` leaves one out by returning nothing. */
  members(pathOf: (name: string) => string | undefined): SourceFile[]
}

export async function openZip(file: SourceFile): Promise<Zip> {
  const path = file.location
  const [entries, locate] = await readDirectory(file).catch((cause: unknown) => {
    if (cause instanceof HashesError) throw cause
    const reason = `cannot be read as a zip (${messageOf(cause)}); get it again`
    throw new HashesError('IO_ERROR', reason, { path, cause })
  })
  // Members may share their packed bytes, so it is their sum that counts.
  const unpacked = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0)
  const reason = `unpacks to over ${UNPACK_RATIO} times its size; if you trust it, unpack it first`
  if (isBomb(unpacked, file.size ?? 0)) throw new HashesError('LIMIT_EXCEEDED', reason, { path })

  const names = entries.map(({ name }) => tidyName(name))
  const members: Zip['members'] = (pathOf) => {
    const found = new Map<string, SourceFile>()
    for (const [at, name] of names.entries()) {
      const path = name === '' || name.endsWith('/') ? undefined : pathOf(name)
      if (path) found.set(path, new ZipMember(file, entries[at]!, locate, path, found.has(path)))
    }
    return [...found.keys()].sort().map((path) => found.get(path)!)
  }
  return { names, members }
}
