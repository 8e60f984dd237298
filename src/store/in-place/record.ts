// in-place.json: which blocks are left in files, and the folders of those files. It lies outside db/, so that a
// repair knows them whatever has happened there.
import { join } from 'node:path'
import { BlockSet } from '../../cores/blocks/block-set.js'
import { isRot } from '../../cores/damage.js'
import { readChecked, writeChecked } from '../checked-json.js'
import { IN_PLACE_RECORD } from '../folder.js'
import { BlockMap } from './block-map.js'

export interface RecordedFolder {
  /** The folder of the drive that it stands for. */
  readonly to: string
  /** Its real path. */
  readonly path: string
  /** The way to it from the store, which still holds if the two move together. */
  readonly relative: string
  /** What tells it from a copy of it. */
  readonly identity: string
  /** Set once imports from it take the content into the store. */
  readonly copies?: boolean
}

export interface InPlaceRecord {
  readonly format: 3
  /** Of the content core, in hex. */
  readonly key: string
  readonly folders: readonly RecordedFolder[]
  /** The start and the end of each range of blocks in place, among the core's first `length`. */
  readonly edges: readonly number[]
  readonly length: number
  /** Whether `add` has said that a replaced file's content is gone. */
  readonly hasWarned?: boolean
}

/** Null for a store that keeps nothing in place, and for one that has lost the file. */
export async function readInPlaceRecord(
  store: string,
  contentKey: Buffer | undefined
): Promise<InPlaceRecord | null> {
  const record = await readChecked<InPlaceRecord>(join(store, IN_PLACE_RECORD))
  return record && record !== 'damaged' && record.key === contentKey?.toString('hex')
    ? record
    : null
}

export function writeInPlaceRecord(store: string, record: InPlaceRecord): Promise<void> {
  return writeChecked(join(store, IN_PLACE_RECORD), record)
}

/** The record's blocks, and those of later appends. A kill can come between an append and the record. */
export async function blocksInPlace(
  record: InPlaceRecord | null,
  map: BlockMap | undefined,
  length: number
): Promise<BlockSet> {
  const blocks = BlockSet.fromEdges(record?.edges ?? [])
  const known = record?.length ?? 0
  try {
    for await (const spot of map?.startingIn({ start: 0, end: length }) ?? []) {
      if (spot.end <= known) break
      if (!(await map!.isStored(spot))) blocks.addRange(spot)
    }
  } catch (error) {
    if (!isRot(error)) throw error
  }
  return blocks
}
