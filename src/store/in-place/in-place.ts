// Content that is left in ordinary files. The core has signed its blocks and offers them, and the database has
// only their place in the signed tree.
import type { AroundAppend } from '../../cores/blocks/blob-writer.js'
import { BlockSet } from '../../cores/blocks/block-set.js'
import { useReader } from '../../cores/content/content.js'
import type { FileBlob } from '../../cores/content/reader.js'
import type { Drive } from '../../cores/drive.js'
import { hookBlocks, recordStorageOf } from '../../cores/internals/block-hooks.js'
import { areSigned } from '../../cores/proof/proved-block.js'
import type { BlobId } from '../../cores/types.js'
import { withWriteErrors } from '../../cores/writable.js'
import { closeAfter, noop } from '../../util/async.js'
import { mapSome } from '../../util/batches.js'
import type { Bytes } from '../../util/bytes.js'
import { BlockMap, deleteSpotsIn, putSpot, spotOf, type Spot } from './block-map.js'
import { InPlaceContent } from './content.js'
import { BLOCK_IN_PLACE, isContentOf, isCutAsInPlace, openRegular, readAt } from './files.js'
import { Folders, hasAnyFile } from './folders.js'
import {
  blocksInPlace,
  readInPlaceRecord,
  writeInPlaceRecord,
  type InPlaceRecord
} from './record.js'

const ofDrives = new WeakMap<Drive, InPlace>()

/** Peers mostly ask for the blocks of a few files at a time. */
const RECENT_SPOTS = 16

export class InPlace {
  /** Whether `add` has said that a replaced file's content is gone. */
  hasWarned: boolean
  /** The text of the record as it is on the disk. */
  #saved: string
  /** `blocks` is complete for the core up to here. */
  #length: number
  #isHooked = false
  /** The blobs of the append that is under way, by their last blocks, and all of their blocks. */
  #appending: { readonly spots: Map<number, Spot>; readonly blocks: BlockSet } | undefined
  #recent: Spot[] = []

  private constructor(
    private readonly drive: Drive,
    private readonly store: string,
    readonly folders: Folders,
    readonly blocks: BlockSet,
    readonly map: BlockMap,
    record: InPlaceRecord | null
  ) {
    this.hasWarned = record?.hasWarned ?? false
    this.#saved = JSON.stringify(record)
    this.#length = drive.blobs!.core.length
    ofDrives.set(drive, this)
    if (this.isUsed) this.#hook()
  }

  /** For a store's own drive, once that has a content core. */
  static async open(drive: Drive, store: string, isOriginal: boolean): Promise<InPlace> {
    const { core } = drive.blobs!
    const record = await readInPlaceRecord(store, core.key)
    const map = new BlockMap(recordStorageOf(core))
    const folders = await Folders.find(store, record?.folders ?? [], isOriginal)
    const blocks = await blocksInPlace(record, map, core.length)
    // A backup of the store alone may land beside any folder at all.
    for (const folder of isOriginal ? [] : folders.all)
      if (!(await hasAnyFile(drive, folder).catch(() => false)))
        folders.set({ ...folder, location: undefined })
    return new InPlace(drive, store, folders, blocks, map, record)
  }

  /** Undefined for a drive that an app opened itself, and for a new clone. */
  static of(drive: Drive): InPlace | undefined {
    return ofDrives.get(drive.live)
  }

  get isUsed(): boolean {
    return this.folders.all.length > 0 || this.blocks.pages.size > 0
  }

  /** Call this once `folders` has changed, and before a file is left in one. */
  async saveFolders(): Promise<void> {
    this.#hook()
    await this.drive.owner!.checkpoint()
  }

  /** The record of things as they are now. Write it only once the database is on the disk up to here. */
  get record(): InPlaceRecord {
    const { core } = this.drive.blobs!
    const { blocks, folders, hasWarned } = this
    return {
      format: 3,
      key: core.key.toString('hex'),
      folders: folders.recorded,
      edges: blocks.edges(),
      length: this.#length,
      hasWarned
    }
  }

  async save(record: InPlaceRecord): Promise<void> {
    const text = JSON.stringify(record)
    if (text !== this.#saved) await writeInPlaceRecord(this.store, record)
    this.#saved = text
  }

  /** For an append that leaves blobs in the files at these paths. A blob without a path is stored. */
  leaving(paths: readonly (string | undefined)[]): AroundAppend {
    return async (blobs, append) => {
      const { length } = this.drive.blobs!.core
      const spots = blobs.flatMap((blob, at) =>
        paths[at] && blob.blockLength > 0 ? spotOf({ path: paths[at], blob }) : []
      )
      const added = spots.map(({ start, end }) => ({ start: Math.max(start, length), end }))
      this.#appending = {
        spots: new Map(spots.map((spot) => [spot.end - 1, spot])),
        blocks: BlockSet.of(added)
      }
      try {
        await append()
        for (const range of added) this.blocks.addRange(range)
        this.#length = this.drive.blobs!.core.length
      } finally {
        this.#appending = undefined
      }
    }
  }

  /** Which files are expected in a folder. One whose content is stored too is, if an import of that folder has met it. */
  async areInFolders(files: readonly FileBlob[]): Promise<boolean[]> {
    const { drive, folders, map } = this
    const isLinked = await mapSome(
      files,
      (file) => !drive.isInPlace(file) && !!file.blob && folders.keeps(file.path) && spotOf(file),
      (spots) => map.has(spots)
    )
    return files.map((file, at) => isLinked[at] ?? drive.isInPlace(file))
  }

  /** Notes that the files at these paths have the bytes of blobs that are signed already. */
  async link(files: readonly FileBlob[]): Promise<void> {
    const spots = files.filter(({ blob }) => blob && isCutAsInPlace(blob)).map(spotOf)
    const isLinked = await this.map.has(spots)
    const fresh = spots.filter((_, at) => !isLinked[at])
    if (fresh.length === 0) return
    await withWriteErrors(
      this.drive,
      this.map.change((write) => fresh.forEach((spot) => putSpot(write, spot)))
    )
  }

  /** Puts a blob's blocks into the database. It is false, and the blob stays in place, unless the content is the blob's. */
  async takeIn(file: FileBlob & { readonly blob: BlobId }, chunks: Bytes): Promise<boolean> {
    const { drive, map } = this
    const put = (first: number, blocks: readonly Buffer[]): Promise<void> =>
      withWriteErrors(
        drive,
        map.change((write) => blocks.forEach((block, at) => write.putBlock(first + at, block)))
      )
    if (!(await isContentOf(drive, file.blob, chunks, put))) return false
    this.blocks.deleteRange(spotOf(file))
    return true
  }

  #hook(): void {
    if (this.#isHooked) return
    this.#isHooked = true
    const { drive, blocks } = this
    useReader(drive, (view) => new InPlaceContent(view, this))
    hookBlocks(drive.blobs!.core, {
      readAbsent: (index) => (blocks.has(index) ? this.#readBlock(index) : null),
      leavesOut: (index, write) => {
        const spot = this.#appending?.spots.get(index)
        // In the same write, so that no kill leaves a block that lies nowhere.
        if (spot) putSpot(write, spot)
        return this.#appending?.blocks.has(index) ?? false
      },
      onDeleted: (range, write) => {
        // A truncation gives these numbers out again.
        if (range.end >= this.#length) this.#length = Math.min(this.#length, range.start)
        deleteSpotsIn(write, range)
        blocks.deleteRange(range)
      }
    })
  }

  /** Null unless some file has the very bytes that were signed. */
  async #readBlock(index: number): Promise<Buffer | null> {
    if (!(await this.drive.blobs!.core.has(index))) return null
    const recent = this.#recent.find(({ start, end }) => start <= index && index < end)
    const block = recent && (await this.#readFrom(recent, index))
    if (block) return block
    for await (const spot of this.map.spotsOf(index)) {
      if (await this.folders.isBehindLink(spot.path)) continue
      const block = await this.#readFrom(spot, index)
      if (!block) continue
      this.#recent = [spot, ...this.#recent.slice(0, RECENT_SPOTS - 1)]
      return block
    }
    return null
  }

  async #readFrom({ start, path }: Spot, index: number): Promise<Buffer | null> {
    const location = this.folders.locationOf(path)
    const opened = location && (await openRegular(location).catch(noop))
    if (!opened) return null
    const { handle } = opened
    const reading = readAt(handle, (index - start) * BLOCK_IN_PLACE, BLOCK_IN_PLACE)
    const block = await closeAfter(handle, () => reading).catch(noop)
    return block && (await areSigned(this.drive, index, [block])) ? block : null
  }
}
