// Content blocks cut from plain files, objects, or the files of another drive.
import { basename } from 'node:path'
import { parseEntry, type DriveFile } from '../cores/entries/entry.js'
import { writesIn } from '../cores/entries/writes.js'
import { decodeBlockMap } from '../cores/internals/encodings.js'
import type { NodeSource } from '../cores/proof/signed-tree.js'
import { copiesIn, type CopySource } from '../extract/reuse.js'
import { isChecksum } from '../hash/algorithms.js'
import { writeAtomically } from '../local/atomic.js'
import { temporaryPath } from '../local/temporary.js'
import type { SourceFile } from '../source/source.js'
import type { BlockSource } from '../store/core-copy.js'
import { makePrivateFolder } from '../store/folder.js'
import { readPart } from '../store/rocksdb/files.js'
import { KiB, type Bytes } from '../util/bytes.js'
import { fileFailure } from '../util/errors.js'
import { addTo, getOrCreate } from '../util/maps.js'

/** Hyperblobs' default. Where the tree gives a block's size, that is used instead. */
const BLOCK_SIZE = 64 * KiB

/** Where in which file a block lies. */
interface Piece {
  readonly file: DriveFile
  readonly start: number
  readonly length: number
}

/** A drive's metadata core. */
export interface Entries {
  readonly version: number
  readonly entryBlock: BlockSource
}

interface DriveParts extends Entries {
  readonly contentBlock: BlockSource
  readonly contentNode: NodeSource
}

/**
 * Two sources of content blocks. `byName` tries a file of the same name and size with no hashing,
 * and so also serves an unhashed entry. `byHash` finds the content under any name.
 */
export function fileCopies(
  places: readonly CopySource[],
  drive: DriveParts,
  { scratch, signal }: { readonly scratch: string; readonly signal?: AbortSignal }
): { byName: BlockSource; byHash: BlockSource } {
  const pieces = new Pieces(drive, signal)

  async function spool(chunks: Bytes): Promise<string> {
    const path = temporaryPath(scratch)
    await makePrivateFolder(scratch)
    await writeAtomically(path, chunks)
    return path
  }

  async function withSameHash(file: DriveFile): Promise<string | null> {
    const names = Object.keys(file.hashes).filter((name) => !isChecksum(name))
    for await (const copy of copiesIn(places, file, names, signal)) {
      try {
        return copy.path ?? (await spool(copy.read()))
      } catch (error) {
        fileFailure(error)
      }
    }
    return null
  }

  let bySize: Promise<Map<number | undefined, SourceFile[]>> | undefined
  async function withSameName({ path, size }: DriveFile): Promise<string | null> {
    const files = (await (bySize ??= filesBySize(places, signal))).get(size) ?? []
    const named =
      files.length === 1 ? files : files.filter((file) => basename(file.path) === basename(path))
    const closest = named.find(
      (file) => path.endsWith(`/${file.path}`) || `/${file.path}`.endsWith(path)
    )
    return (closest ?? named[0])?.location ?? null
  }

  const sourceOver = (locate: (file: DriveFile) => Promise<string | null>): BlockSource => {
    const located = new Map<DriveFile, Promise<string | null>>()
    return async (index) => {
      const piece = places.length > 0 ? await pieces.at(index) : undefined
      if (!piece) return null
      const path = await getOrCreate(located, piece.file, () => locate(piece.file))
      return path ? readPart(path, piece.start, piece.length).catch(() => null) : null
    }
  }
  return { byName: sourceOver(withSameName), byHash: sourceOver(withSameHash) }
}

async function filesBySize(
  places: readonly CopySource[],
  signal?: AbortSignal
): Promise<Map<number | undefined, SourceFile[]>> {
  const bySize = new Map<number | undefined, SourceFile[]>()
  for (const { source, inventory } of places) {
    if (source?.kind !== 'folder') continue
    for (const { file } of (await inventory(signal)).items())
      if (!file.problem) addTo(bySize, file.size, file)
  }
  return bySize
}

/** The files of every version of a drive, by their blocks. Nothing is read until it is asked. */
class Pieces {
  #layout: Promise<{ files: DriveFile[]; mapped: Map<number, Piece> }> | undefined
  readonly #starts = new Map<DriveFile, Promise<number[]>>()

  constructor(
    private readonly drive: DriveParts,
    private readonly signal?: AbortSignal
  ) {}

  async at(index: number): Promise<Piece | undefined> {
    const { files, mapped } = await (this.#layout ??= this.#readHistory())
    let low = 0
    let high = files.length
    while (low < high) {
      const middle = (low + high) >>> 1
      if (files[middle]!.blob!.blockOffset <= index) low = middle + 1
      else high = middle
    }
    const file = files[low - 1]
    const at = index - (file?.blob!.blockOffset ?? 0)
    if (!file || at >= file.blob!.blockLength) return mapped.get(index)
    const starts = await getOrCreate(this.#starts, file, () => this.#startsIn(file))
    return { file, start: starts[at]!, length: starts[at + 1]! - starts[at]! }
  }

  /** Where each block starts in a file, and last where the file ends. */
  async #startsIn({ blob }: DriveFile): Promise<number[]> {
    const { blockOffset, blockLength, byteLength } = blob!
    const starts = [0]
    for (let at = 0; at < blockLength; at++) {
      const size = (await this.drive.contentNode(2 * (blockOffset + at)))?.size ?? BLOCK_SIZE
      starts.push(Math.min(starts[at]! + size, byteLength))
    }
    return starts
  }

  async #readHistory(): Promise<{ files: DriveFile[]; mapped: Map<number, Piece> }> {
    // A later entry for the same blob wins, since it has the latest name and the most hashes.
    const files = new Map<number, DriveFile>()
    const mapped = new Map<number, Piece>()
    for await (const { seq, key, value } of writesIn(
      this.drive.version,
      this.drive.entryBlock,
      this.signal
    )) {
      const file = value && { ...parseEntry({ seq, key, value }), stat: null, entry: undefined }
      if (!file?.blob?.blockLength || file.problem) continue
      if (!file.blob.blockMap) files.set(file.blob.blockOffset, file)
      else for (const [index, piece] of await this.#mappedPieces(file)) mapped.set(index, piece)
    }
    return { files: [...files].sort(([a], [b]) => a - b).map(([, file]) => file), mapped }
  }

  /** A file written with `dedup` has a map of its blocks, which may lie anywhere. */
  async #mappedPieces(file: DriveFile): Promise<[number, Piece][]> {
    const { blockOffset, blockLength } = file.blob!
    const indexes = Array.from({ length: Math.min(blockLength, 64) }, (_, at) => blockOffset + at)
    const blocks = await Promise.all(indexes.map(this.drive.contentBlock))
    try {
      let end = 0
      return decodeBlockMap(blocks).map(({ index, byteLength: length }) => {
        end += length
        return [index, { file, start: end - length, length }]
      })
    } catch {
      return [] // The map itself has rotted, and only a copy of the store has it.
    }
  }
}
