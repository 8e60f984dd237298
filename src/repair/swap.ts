// Putting a rebuilt database in the place of a damaged one, in steps that a kill can interrupt.
import { existsSync } from 'node:fs'
import { chmod, chown, readdir, realpath, rename, rm, stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { writeAtomically } from '../local/atomic.js'
import { namesWithoutClutter } from '../local/platform/clutter.js'
import { freeSpace, renamePath, syncFolder } from '../local/platform/operations.js'
import { isTemporary } from '../local/temporary.js'
import {
  DAMAGED_SUFFIX,
  HEAD_RECORD,
  isOpenToAll,
  makePrivateFolder,
  SPARE_MANIFEST,
  STORE_MARKER
} from '../store/folder.js'
import { readHeadRecord, writeHeadRecord, type HeadRecord } from '../store/head-record.js'
import { buildingSites } from '../store/kept-stores.js'
import { dataFiles, dbFolder } from '../store/rocksdb/files.js'
import type { Store } from '../store/store.js'
import { noop } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { HashesError, invalidArgument, onFile, unlessAbsent } from '../util/errors.js'

/** RocksDB's logs need room beside the data. */
const WORKING_ROOM = 128 * MiB

export async function assertRoom(folder: string, bytes: number): Promise<void> {
  const needed = bytes + Math.min(bytes, WORKING_ROOM)
  const free = await freeSpace(folder)
  if (needed <= free) return
  const inMiB = (bytes: number): string => `${Math.ceil(bytes / MiB)} MiB`
  const reason = `a rebuild needs ${inMiB(needed)} here and ${inMiB(free)} is free; free some space, or move the store to a larger disk`
  throw new HashesError('IO_ERROR', reason, { path: folder, expected: needed, actual: free })
}

export class Swap {
  private constructor(
    private readonly store: Store,
    private readonly folder: string
  ) {}

  static async of(store: Store): Promise<Swap> {
    return new Swap(store, await onFile(store.folder, realpath(store.folder)))
  }

  /** Finishes a swap that was interrupted once the old database had gone, or else clears up. */
  async resume(): Promise<boolean> {
    let finished = false
    for (const site of buildingSites(this.folder)) {
      // The new store gets its head record only once it has been verified.
      const record = existsSync(dbFolder(site)) && (await readHeadRecord(site))
      if (record && record !== 'damaged' && this.#awaits(record)) {
        await this.store.beginChanges()
        await this.#moveIn(site, record)
        finished = true
      }
      await discard(site)
    }
    return finished
  }

  /** Makes the folder to build in. */
  async prepare(): Promise<string> {
    const sizes = (await dataFiles(this.folder)).map(({ size }) => size)
    await assertRoom(
      this.folder,
      sizes.reduce((sum, size) => sum + size, 0)
    )
    const [beside, inside] = buildingSites(this.folder) as [string, string]
    const taken = buildingSites(this.folder).find((site) => existsSync(site))
    if (taken) throw invalidArgument('is in the way of the new store; rename it', taken)
    await makePrivateFolder(inside)
    return rename(inside, beside).then(
      () => beside,
      () => inside
    )
  }

  /** Returns where the damaged store is kept. Its marker, settings and log of checks stay put. */
  async commit(site: string, record: HeadRecord): Promise<string | undefined> {
    await this.store.closeDatabase()
    await this.store.beginChanges()
    await onFile(site, this.#copyPermissions(dbFolder(site)))
    await writeHeadRecord(site, record)
    const kept = existsSync(dbFolder(this.folder)) ? await this.#makeKept(dirname(site)) : undefined
    // From here on, no command takes the folder for a new store.
    await writeHeadRecord(this.folder, record)
    if (kept) await onFile(kept, renamePath(dbFolder(this.folder), dbFolder(kept)))
    await this.#moveIn(site, record)
    await discard(site)
    return kept
  }

  #awaits({ key }: HeadRecord): boolean {
    return !existsSync(dbFolder(this.folder)) && (this.store.record?.key.equals(key) ?? true)
  }

  /** The new database gets the owner and the mode of the old one, or else those of the store. */
  async #copyPermissions(database: string): Promise<void> {
    const old = await unlessAbsent(this.folder, stat(dbFolder(this.folder)))
    const model = old ?? (await stat(this.folder))
    const made = await stat(database)
    if (made.uid !== model.uid || made.gid !== model.gid) {
      const paths = ['.', ...(await readdir(database))].map((name) => join(database, name))
      // Only root may give a file away, and anybody else's new files stay their own.
      for (const path of paths) await chown(path, model.uid, model.gid).catch(noop)
    }
    const mode = !old && isOpenToAll(model) ? 0o700 : model.mode
    // A disk without modes may refuse this.
    await chmod(database, mode).catch(noop)
  }

  async #makeKept(parent: string): Promise<string> {
    const first = join(parent, basename(this.folder) + DAMAGED_SUFFIX)
    let kept = first
    for (let number = 2; existsSync(kept); number++) kept = `${first}-${number}`
    await makePrivateFolder(kept)
    const { record } = this.store
    if (record) await writeHeadRecord(kept, { ...record, origin: null })
    // An empty marker makes it a store that can be read and not written.
    await writeAtomically(join(kept, STORE_MARKER), [])
    return kept
  }

  async #moveIn(site: string, record: HeadRecord): Promise<void> {
    await rm(join(this.folder, SPARE_MANIFEST), { force: true })
    await onFile(this.folder, renamePath(dbFolder(site), dbFolder(this.folder)))
    for (const folder of [this.folder, dirname(site)]) await onFile(folder, syncFolder(folder))
    await this.store.saveRecord(record)
    await this.store.examine()
  }
}

/** A folder of that name that is not ours is left alone, and `prepare` then says so. */
export async function discard(site: string): Promise<void> {
  const names = await namesWithoutClutter(site)
  const isOurs = (name: string): boolean =>
    ['db', HEAD_RECORD, SPARE_MANIFEST].includes(name) || isTemporary(name)
  if (names?.every(isOurs)) await onFile(site, rm(site, { recursive: true }))
}
