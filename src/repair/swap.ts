// Putting a rebuilt database in the place of a damaged one, in steps that a kill can interrupt.
import { existsSync } from 'node:fs'
import { copyFile, mkdir, readdir, realpath, rename, rm, stat, statfs } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { syncPath } from '../local/atomic.js'
import { isTemporary } from '../local/temporary.js'
import { DAMAGED_SUFFIX, dbFolder, HEAD_RECORD, SPARE_MANIFEST } from '../store/folder.js'
import { readHeadRecord, writeHeadRecord, type HeadRecord } from '../store/head-record.js'
import { ensureMarker } from '../store/marker.js'
import { MiB } from '../util/bytes.js'
import { HashesError, invalidArgument, onFile, unlessAbsent } from '../util/errors.js'

/** RocksDB's logs need room beside the data. */
const WORKING_ROOM = 128 * MiB

export async function assertRoom(folder: string, bytes: number): Promise<void> {
  const { bavail, bsize } = await onFile(folder, statfs(folder))
  const [needed, free] = [bytes + Math.min(bytes, WORKING_ROOM), bavail * bsize]
  if (needed <= free) return
  const inMiB = (bytes: number): string => `${Math.ceil(bytes / MiB)} MiB`
  const reason = `a rebuild needs ${inMiB(needed)} here and ${inMiB(free)} is free; free some space, or move the store to a larger disk`
  throw new HashesError('IO_ERROR', reason, {
    path: dirname(folder),
    expected: needed,
    actual: free
  })
}

export class Swap {
  /** Where the new store is built. */
  readonly building: string

  private constructor(private readonly store: string) {
    this.building = `${store}.repairing`
  }

  static async beside(folder: string): Promise<Swap> {
    return new Swap(await onFile(folder, realpath(folder)))
  }

  /** Finishes a swap that was interrupted once the old database had gone, or else clears up. */
  async resume(): Promise<boolean> {
    const ready = existsSync(dbFolder(this.building)) && !existsSync(dbFolder(this.store))
    // The new store gets its head record only once it has been verified.
    const finished = ready && existsSync(join(this.building, HEAD_RECORD))
    if (finished) {
      await writeHeadRecord(this.store, (await readHeadRecord(this.building)) as HeadRecord)
      await onFile(this.store, this.#moveIn())
    }
    await this.discard()
    return finished
  }

  async prepare(bytes: number): Promise<void> {
    const parent = dirname(this.store)
    if ((await stat(parent)).dev !== (await stat(this.store)).dev) {
      const reason =
        'is the top of a disk, so no new store can be built beside it; move its files into a folder there'
      throw invalidArgument(reason, this.store)
    }
    if (existsSync(this.building))
      throw invalidArgument('is in the way of the new store; rename it', this.building)
    await assertRoom(this.store, bytes)
    await onFile(this.building, mkdir(this.building))
  }

  /** Returns where the damaged store is kept. Its marker, settings and log of checks stay put. */
  async commit(record: HeadRecord): Promise<string | undefined> {
    await writeHeadRecord(this.building, record)
    const kept = existsSync(dbFolder(this.store)) ? await this.#makeKeep() : undefined
    // From here on, no command takes the folder for a new store.
    await writeHeadRecord(this.store, record)
    if (kept) await onFile(kept, rename(dbFolder(this.store), dbFolder(kept)))
    await onFile(this.store, this.#moveIn())
    await this.discard()
    return kept
  }

  /** A folder of that name that is not ours is left alone, and `prepare` then says so. */
  async discard(): Promise<void> {
    const names = (await unlessAbsent(this.building, readdir(this.building))) ?? ['absent']
    if (
      names.every((name) => ['db', HEAD_RECORD, SPARE_MANIFEST].includes(name) || isTemporary(name))
    ) {
      await onFile(this.building, rm(this.building, { recursive: true }))
    }
  }

  async #makeKeep(): Promise<string> {
    let kept = this.store + DAMAGED_SUFFIX
    for (let number = 2; existsSync(kept); number++)
      kept = `${this.store}${DAMAGED_SUFFIX}-${number}`
    await onFile(kept, mkdir(kept))
    for (const name of [HEAD_RECORD, SPARE_MANIFEST]) {
      await unlessAbsent(kept, copyFile(join(this.store, name), join(kept, name)))
    }
    // An empty marker makes it a store that can be read and not written.
    await ensureMarker(kept)
    return kept
  }

  async #moveIn(): Promise<void> {
    await copyFile(join(this.building, SPARE_MANIFEST), join(this.store, SPARE_MANIFEST))
    await rename(dbFolder(this.building), dbFolder(this.store))
    for (const folder of [this.store, dirname(this.store)]) await syncPath(folder)
  }
}
