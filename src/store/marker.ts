// The file CORESTORE. It is the writer's lock, and it records its own inode and time, which is how
// Corestore itself refuses a copied store. An empty one marks a store that may not be written.
import { open, rm, writeFile, type FileHandle } from 'node:fs/promises'
import { join } from 'node:path'
import { statExactly } from '../local/platform/file-identity.js'
import { isLockedForReading, renamePath, syncFile } from '../local/platform/operations.js'
import { IS_WINDOWS } from '../local/platform/paths.js'
import { temporaryPath } from '../local/temporary.js'
import { codeOf, fileError, HashesError, onFile } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { STORE_MARKER } from './folder.js'

/** A `stale` marker names another inode or time than it has. */
export type MarkerState = 'valid' | 'stale' | 'empty'

export function lockedError(path: string): HashesError {
  return new HashesError('STORE_LOCKED', 'is open in another process; wait for it or stop it', {
    path
  })
}

export class Marker {
  readonly path: string
  #handle: FileHandle | undefined

  private constructor(
    private readonly folder: string,
    public state: MarkerState
  ) {
    this.path = join(folder, STORE_MARKER)
  }

  static async read(folder: string): Promise<Marker> {
    const path = join(folder, STORE_MARKER)
    if (!(await statExactly(path))?.size) return new Marker(folder, 'empty')
    // Windows lets nobody read a locked file, and a writer has checked the one that it holds.
    const isValid =
      (await isLockedForReading(path)) ||
      (await lazy
        .deviceFile()
        .validate(path)
        .catch((error: unknown) => codeOf(error) === 'EBUSY'))
    return new Marker(folder, isValid ? 'valid' : 'stale')
  }

  /** The marker with its lock, which keeps other writers out until `unlock`. Null if one has it. */
  static async readLocked(folder: string): Promise<Marker | null> {
    const before = await statExactly(join(folder, STORE_MARKER))
    const marker = await Marker.read(folder)
    const handle = await lockFile(marker.path)
    if (handle === null) return null
    marker.#handle = handle
    // The writer before us may have put a new file in its place.
    if ((await statExactly(marker.path))?.ino === before?.ino) return marker
    await marker.unlock()
    return Marker.readLocked(folder)
  }

  async unlock(): Promise<void> {
    await this.#handle?.close()
    this.#handle = undefined
  }

  async set(state: 'valid' | 'empty'): Promise<void> {
    if (state !== this.state || !this.#handle) await this.replace(state)
  }

  /** Puts a new file in its place, locked. The old one may be a hard link to another store's. */
  async replace(state: 'valid' | 'empty'): Promise<void> {
    const temporary = temporaryPath(this.folder)
    let next: FileHandle | undefined
    try {
      await onFile(this.folder, state === 'valid' ? create(temporary) : writeFile(temporary, ''))
      await onFile(this.folder, syncFile(temporary))
      // Without a marker there was no lock, and another process may have made one since.
      this.#handle ??= await this.#lock(this.path)
      // Windows renames no open file. In the gap, RocksDB's own lock keeps a second writer out.
      if (IS_WINDOWS) await this.unlock()
      else next = await this.#lock(temporary)
      await onFile(this.folder, renamePath(temporary, this.path))
      await this.unlock()
      this.#handle = next ?? (await this.#lock(this.path))
      next = undefined
      this.state = state
    } finally {
      await next?.close()
      await rm(temporary, { force: true })
    }
  }

  async #lock(path: string): Promise<FileHandle | undefined> {
    const handle = await lockFile(path)
    if (handle === null) throw lockedError(this.folder)
    return handle
  }
}

/** Null if it is locked already, and undefined if there is no such file that a writer could open. */
async function lockFile(path: string): Promise<FileHandle | null | undefined> {
  const handle = await open(path, 'r+').catch((error: unknown) => {
    if (['ENOENT', 'EACCES', 'EROFS', 'EPERM'].includes(codeOf(error) ?? '')) return undefined
    throw fileError(error, path)
  })
  if (!handle || lazy.fsExtensions().tryLock(handle.fd)) return handle
  await handle.close()
  return null
}

async function create(path: string): Promise<void> {
  const marker = new (lazy.deviceFile())(path)
  await marker.ready()
  await marker.close()
}
