import { open, stat, type FileHandle } from 'node:fs/promises'
import { noop } from '../../util/async.js'
import { codeOf, fileError } from '../../util/errors.js'

const GONE = ['ENOENT', 'ENOTDIR', 'ESTALE', 'ENODEV']

/** A folder that is kept open, so that no other can get its inode and pass for it. */
export class HeldFolder {
  private constructor(
    readonly path: string,
    /** Undefined where the system cannot tell one folder from another. */
    private readonly handle: FileHandle | undefined,
    /** A path that leads to this very folder, wherever it is moved. Only Linux has one. */
    readonly alias: string | undefined
  ) {}

  static async open(path: string): Promise<HeldFolder> {
    const handle = await open(path).catch(noop)
    if (!handle || !(await leadsTo(path, handle).catch(noop))) {
      await handle?.close()
      return new HeldFolder(path, undefined, undefined)
    }
    const alias = `/proc/self/fd/${handle.fd}`
    const hasAlias = process.platform === 'linux' && (await leadsTo(alias, handle).catch(noop))
    return new HeldFolder(path, handle, hasAlias ? alias : undefined)
  }

  /** Whether its path still leads to it. */
  async isInPlace(): Promise<boolean> {
    try {
      if (this.handle) return await leadsTo(this.path, this.handle)
      return (await stat(this.path)).isDirectory()
    } catch (error) {
      if (GONE.includes(codeOf(error) ?? '')) return false
      throw fileError(error, this.path)
    }
  }

  async close(): Promise<void> {
    await this.handle?.close().catch(noop)
  }
}

async function leadsTo(path: string, handle: FileHandle): Promise<boolean> {
  const exactly = { bigint: true } as const
  const [there, held] = await Promise.all([stat(path, exactly), handle.stat(exactly)])
  return there.dev === held.dev && there.ino === held.ino
}
