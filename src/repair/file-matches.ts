// Content blocks cut from plain files, objects, or the files of another drive.
import { basename } from 'node:path'
import QuickLRU from 'quick-lru'
import type { DriveFile } from '../cores/entries/file.js'
import { matchesIn, type ReusePlace } from '../extract/reuse.js'
import { isChecksum } from '../hash/algorithms.js'
import { writeAtomically } from '../local/atomic.js'
import { temporaryPath } from '../local/temporary.js'
import type { SourceFile } from '../source/source.js'
import type { BlockOffer } from '../store/core-copy.js'
import { makePrivateFolder } from '../store/folder.js'
import { readPart } from '../store/rocksdb/files.js'
import type { Bytes } from '../util/bytes.js'
import { fileFailure } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import { SpillList } from '../util/spill/list.js'
import { SpillGroups } from '../util/spill/map.js'
import { forEachInTurns } from '../util/turns.js'
import { FILES_KEPT, Pieces, type DriveParts } from './file-pieces.js'

/**
 * Two sources of content blocks. `byName` tries a file of the same name and size with no hashing,
 * and so also serves an unhashed entry. `byHash` finds the content under any name.
 */
export function fileCopies(
  places: readonly ReusePlace[],
  drive: DriveParts,
  { scratch, signal }: { readonly scratch: string; readonly signal?: AbortSignal }
): { byName: BlockOffer; byHash: BlockOffer } {
  const pieces = new Pieces(drive, signal)

  async function spool(chunks: Bytes): Promise<string> {
    const path = temporaryPath(scratch)
    await makePrivateFolder(scratch)
    await writeAtomically(path, chunks)
    return path
  }

  async function withSameHash(file: DriveFile): Promise<string | null> {
    const names = Object.keys(file.hashes).filter((name) => !isChecksum(name))
    for await (const copy of matchesIn(places, file, names, signal)) {
      try {
        return copy.path ?? (await spool(copy.read()))
      } catch (error) {
        fileFailure(error)
      }
    }
    return null
  }

  let plainFiles: Promise<PlainFiles> | undefined
  async function withSameName(file: DriveFile): Promise<string | null> {
    return (await (plainFiles ??= PlainFiles.in(places, signal))).likeliestFor(file)
  }

  const offerOver = (locate: (file: DriveFile) => Promise<string | null>): BlockOffer => {
    const located = new QuickLRU<DriveFile, Promise<string | null>>({ maxSize: FILES_KEPT })
    return async (index) => {
      const piece = places.length > 0 ? await pieces.at(index) : undefined
      if (!piece) return null
      const path = await getOrCreate(located, piece.file, () => locate(piece.file))
      return path ? readPart(path, piece.start, piece.length).catch(() => null) : null
    }
  }
  return { byName: offerOver(withSameName), byHash: offerOver(withSameHash) }
}

/** The files of some plain folders, by their sizes and names. */
class PlainFiles {
  readonly #files = new SpillList<Pick<SourceFile, 'path' | 'location'>>()
  readonly #bySize = new SpillGroups()
  readonly #bySizeAndName = new SpillGroups()

  static async in(places: readonly ReusePlace[], signal?: AbortSignal): Promise<PlainFiles> {
    const files = new PlainFiles()
    for (const { source, inventory } of places) {
      if (source?.kind !== 'folder') continue
      await forEachInTurns((await inventory(signal)).items(), ({ file }) => files.#add(file))
    }
    return files
  }

  #add({ path, location, size, problem }: SourceFile): void {
    if (problem) return
    const number = this.#files.push({ path, location })
    this.#bySize.add(String(size), number)
    this.#bySizeAndName.add(`${size}/${basename(path)}`, number)
  }

  /** The only file of the entry's size, or else one of its size and name, best in its folders too. */
  likeliestFor({ path, size }: DriveFile): string | null {
    const [first, second] = this.#bySize.get(String(size))
    if (first !== undefined && second === undefined) return this.#files.at(first)!.location
    let namesake: string | null = null
    for (const number of this.#bySizeAndName.get(`${size}/${basename(path)}`)) {
      const file = this.#files.at(number)!
      if (path.endsWith(`/${file.path}`) || `/${file.path}`.endsWith(path)) return file.location
      namesake ??= file.location
    }
    return namesake
  }
}
