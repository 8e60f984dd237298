// Getting the bytes of deleted blocks out of a database's files. RocksDB's own collection of garbage needs room
// for all that is live, and stops at one rotten block. This rewrites only the files that have such bytes.
import { setTimeout as sleep } from 'node:timers/promises'
import { BLOCKS_PER_PAGE, BlockSet } from '../../cores/blocks/block-set.js'
import { isRot } from '../../cores/damage.js'
import { batches } from '../../util/batches.js'
import { MiB } from '../../util/bytes.js'
import { onFile } from '../../util/errors.js'
import {
  blank,
  blobFilesOf,
  RECORD_HEADER,
  recordsIn,
  type BlobFile,
  type BlobRecord
} from './blob-files.js'
import { compactKeys, flushLog, type Database } from './database.js'
import load from './private-files.cjs'

/** So much is moved before its old files are deleted, and so much of the tables is compacted in one go. */
const STEP_BYTES = 48 * MiB
const WRITE_BYTES = 4 * MiB

interface PurgeOptions {
  /** Whether an earlier purge may have stopped part of the way. */
  readonly isResumed: boolean
  /** How long a reader in another process gets to see the new files, before the old ones go. */
  readonly graceMs: number
  /** Keeps other writes out, so that no record changes while it is moved. */
  readonly exclusively: (work: () => Promise<void>) => Promise<void>
  readonly signal?: AbortSignal
}

/** A blob file that has to go, with its records of deleted blocks and its others. */
interface Doomed {
  readonly name: string
  readonly dead: readonly BlobRecord[]
  readonly others: readonly BlobRecord[]
}

export class Purge {
  /** Blob files that could not be deleted, so that their space is not back. */
  readonly blanked: string[] = []
  /** Those in which some of the bytes may still lie. */
  readonly remaining: string[] = []

  constructor(
    private readonly database: Database,
    private readonly dataPointer: number,
    private readonly options: PurgeOptions
  ) {}

  /** `fresh` are the blocks whose deletion no compaction may have seen yet. All of `deleted` leave the blob files. */
  async run(fresh: BlockSet, deleted: BlockSet, before: readonly BlobFile[]): Promise<void> {
    await this.#flush()
    for (const [, page] of fresh.byPage())
      await this.#compact([...page].map((index) => this.#keyOf(index)))

    let step: Doomed[] = []
    let bytes = 0
    for (const name of await this.#suspects(before)) {
      this.options.signal?.throwIfAborted()
      const { records, isWhole } = await onFile(this.database.path, recordsIn(this.database, name))
      const isDead = ({ key }: BlobRecord): boolean => deleted.has(this.#indexIn(key))
      const doomed = {
        name,
        dead: records.filter(isDead),
        others: records.filter((record) => !isDead(record))
      }
      if (!isWhole) this.remaining.push(name)
      if (doomed.dead.length === 0) continue
      if (isWhole && (await this.#canRead(doomed.others))) step.push(doomed)
      else await this.#blank(doomed)
      bytes += sizeOfRecords(doomed.others)
      if (bytes < STEP_BYTES) continue
      await this.#replace(step)
      step = []
      bytes = 0
    }
    await this.#replace(step)
  }

  /** Nearly every blob file has outdated pages of a bitfield. One with no other garbage need not be read. */
  async #suspects(before: readonly BlobFile[]): Promise<string[]> {
    const page =
      RECORD_HEADER + load.keys().core.bitfield(this.dataPointer, 0, 0).length + BLOCKS_PER_PAGE / 8
    const earlier = new Map(before.map(({ name, garbage }) => [name, garbage.count]))
    const isSuspect = ({ name, garbage: { count, bytes } }: BlobFile): boolean =>
      count > 0 && (this.options.isResumed || count !== earlier.get(name) || bytes !== count * page)
    return (await blobFilesOf(this.database)).filter(isSuspect).map(({ name }) => name)
  }

  /** Writes the records that are in use again, after which a compaction deletes their old files. */
  async #replace(files: readonly Doomed[]): Promise<void> {
    if (files.length === 0) return
    const { db } = this.database
    for await (const keys of inWrites(files.flatMap(({ others }) => others))) {
      this.options.signal?.throwIfAborted()
      await this.options.exclusively(async () => {
        const values = await Promise.all(keys.map((key) => db.get(key)))
        const write = db.write({ autoDestroy: true })
        for (const [at, value] of values.entries()) if (value) write.tryPut(keys[at]!, value)
        await write.flush()
      })
    }
    await this.#flush()
    const keys = files.flatMap(({ dead, others }) => [...dead, ...others].map(({ key }) => key))
    await this.#compact(keys.sort((a, b) => a.compare(b)))
    const left = new Set((await blobFilesOf(this.database)).map(({ name }) => name))
    for (const file of files) if (left.has(file.name)) await this.#blank(file)
  }

  async #canRead(records: readonly BlobRecord[]): Promise<boolean> {
    try {
      for await (const keys of inWrites(records))
        await Promise.all(keys.map((key) => this.database.db.get(key)))
      return true
    } catch (error) {
      if (isRot(error)) return false
      throw error
    }
  }

  /** For a file that must stay, since a record in it has rotted and cannot be moved. */
  async #blank({ name, dead }: Doomed): Promise<void> {
    const isBlank = await onFile(this.database.path, blank(this.database, name, dead))
    ;(isBlank ? this.blanked : this.remaining).push(name)
  }

  async #flush(): Promise<void> {
    await flushLog(this.database)
    await sleep(this.options.graceMs)
  }

  /** Rewrites the tables that have any of some sorted keys, a few at a time. */
  async #compact(keys: readonly Buffer[]): Promise<void> {
    const { db } = this.database
    this.options.signal?.throwIfAborted()
    const [first, last] = [keys[0]!, keys.at(-1)!]
    if (keys.length === 1 || (await db.approximateSize(first, last)) <= STEP_BYTES)
      return compactKeys(this.database, first, last)
    await this.#compact(keys.slice(0, keys.length >> 1))
    await this.#compact(keys.slice(keys.length >> 1))
  }

  #keyOf(index: number): Buffer {
    return load.keys().core.block(this.dataPointer, index)
  }

  /** The number of the block that has this key, or else -1. A number takes one byte, or a mark and 2, 4 or 8. */
  #indexIn(key: Buffer): number {
    const number = key.subarray(this.#keyOf(0).length - 1)
    const digits = number.length > 1 ? number.subarray(1).subarray(-6) : number
    const index = digits.length > 0 ? digits.readUIntBE(0, digits.length) : -1
    return index >= 0 && this.#keyOf(index).equals(key) ? index : -1
  }
}

function sizeOfRecords(records: readonly BlobRecord[]): number {
  return records.reduce((sum, { length }) => sum + length, 0)
}

async function* inWrites(records: readonly BlobRecord[]): AsyncGenerator<Buffer[]> {
  for await (const batch of batches(records, 256, WRITE_BYTES, ({ length }) => length))
    yield batch.map(({ key }) => key)
}

/** Whether a checkout, a stream or a listing in this process still sees the database as it was. */
export async function hasSnapshots({ db }: Database): Promise<boolean> {
  return (await db.getProperty('rocksdb.num-snapshots')) !== '0'
}
