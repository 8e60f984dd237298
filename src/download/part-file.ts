// An unfinished download. Its name follows from the file's, so that a later run finds it.
import { createHash } from 'node:crypto'
import { constants } from 'node:fs'
import { lstat, open, readFile, rm, unlink, writeFile, type FileHandle } from 'node:fs/promises'
import { join } from 'node:path'
import { writeGroup } from '../local/atomic.js'
import type { LocalFile } from '../local/pipeline/file.js'
import { closeAfter, markHandled, noop } from '../util/async.js'
import { MiB, totalLength } from '../util/bytes.js'
import { HashesError, onFile } from '../util/errors.js'
import lazy from '../util/lazy.cjs'

const FLAGS = constants.O_RDWR | constants.O_CREAT | (constants.O_NOFOLLOW ?? 0)
/** Far beyond any content, since Windows lets nobody else read what is locked. */
const LOCKED_BYTE = 2 ** 52
const MOST_QUEUED = 2 * MiB

export class PartFile {
  /** Set by `saveTag`, or by an earlier run: which version of the source the bytes are of. */
  tag: string | undefined
  #hasTagFile: boolean
  #queued: Buffer[] = []
  #written: number
  #writing: Promise<void> | undefined

  private constructor(
    readonly location: string,
    readonly handle: FileHandle,
    /** With what is still on its way to the disk. */
    public size: number,
    private readonly name: string
  ) {
    this.#written = size
    this.#hasTagFile = size > 0
  }

  /** Opens and locks the part of `key` in `folder`. Errors are about `name`. Always call `close`. */
  static async open(folder: string, key: string, name: string): Promise<PartFile> {
    const id = createHash('sha256').update(key).digest('hex').slice(0, 24)
    const location = join(folder, `.hyperdrive-hashes-part.${id}.tmp`)
    for (;;) {
      const handle = await onFile(name, open(location, FLAGS))
      const size = await onFile(name, claim(handle, location, name)).catch(
        async (error: unknown) => {
          await handle.close()
          throw error
        }
      )
      if (size !== undefined) {
        const part = new PartFile(location, handle, size, name)
        if (size > 0) part.tag = await readFile(part.#tagFile, 'utf8').catch(() => undefined)
        return part
      }
      await handle.close()
    }
  }

  /** Waits only when the disk lags. Chunks that come during a write share the next one. */
  async append(chunk: Buffer): Promise<void> {
    this.#queued.push(chunk)
    this.size += chunk.length
    this.#writing ??= markHandled(this.#writeQueued())
    if (this.size - this.#written > MOST_QUEUED) await this.#writing
  }

  async empty(): Promise<void> {
    await this.#writing
    if (this.size > 0) await onFile(this.name, this.handle.truncate(0))
    this.size = this.#written = 0
    await this.#removeTag()
  }

  async saveTag(): Promise<void> {
    if (this.tag === undefined || this.#hasTagFile) return
    this.#hasTagFile = true
    // Without it, a later run only has to start again.
    await writeFile(this.#tagFile, this.tag, { flag: 'wx' }).catch(noop)
  }

  async setMtime(mtime: number | undefined): Promise<void> {
    if (mtime !== undefined && mtime >= 0)
      await this.handle.utimes(mtime / 1000, mtime / 1000).catch(noop)
  }

  /** Once all is written. */
  async asFile(): Promise<LocalFile> {
    await this.#writing
    const { size, mtimeMs, ctimeMs } = await onFile(this.name, this.handle.stat())
    if (size === this.size) return { location: this.location, size, mtimeMs, ctimeMs }
    const reason = 'another program changed the unfinished file; run this again'
    throw new HashesError('FILE_CHANGED', reason, { path: this.name })
  }

  /** An unfinished part that has bytes stays for the next run. */
  async close(isFinished: boolean): Promise<void> {
    await this.#writing?.catch(noop)
    if (isFinished || this.size === 0) {
      await this.#removeTag()
      await unlink(this.location).catch(noop)
    }
    await onFile(this.name, this.handle.close())
  }

  get #tagFile(): string {
    return this.location.replace(/tmp$/, 'tag.tmp')
  }

  async #removeTag(): Promise<void> {
    if (this.#hasTagFile) await onFile(this.name, rm(this.#tagFile, { force: true }))
    this.#hasTagFile = false
    this.tag = undefined
  }

  /** After a failure `#writing` stays rejected, so that nothing goes on as if the bytes were there. */
  async #writeQueued(): Promise<void> {
    while (this.#queued.length > 0) {
      const group = this.#queued.splice(0)
      await onFile(this.name, writeGroup(this.handle, group, this.#written))
      this.#written += totalLength(group)
    }
    this.#writing = undefined
  }
}

/** Locks a part and gives its size. Nothing, if what was opened has become a finished file. */
async function claim(
  handle: FileHandle,
  location: string,
  name: string
): Promise<number | undefined> {
  if (!tryLock(handle)) {
    const reason = 'another process is downloading it; wait for that one to end'
    throw new HashesError('WRITE_CONFLICT', reason, { path: name })
  }
  const [held, named] = await Promise.all([handle.stat(), lstat(location).catch(noop)])
  if (held.ino !== named?.ino) return undefined
  if (held.nlink <= 1) return held.size
  // A run was killed between linking the file to its name and unlinking the part.
  await unlink(location)
  return undefined
}

function tryLock({ fd }: FileHandle): boolean {
  try {
    return lazy.fsExtensions().tryLock(fd, LOCKED_BYTE, 1)
  } catch (error) {
    // Windows has its own code for a lock that is taken. Some shares have no locks at all.
    return (error as { code?: string }).code !== 'EBUSY'
  }
}

/** Opens the part of `key` in `folder`. It is removed if `use` succeeds, and else stays for the next run. */
export async function withPart<T>(
  folder: string,
  key: string,
  name: string,
  use: (part: PartFile) => Promise<T>
): Promise<T> {
  const part = await PartFile.open(folder, key, name)
  let isFinished = false
  return closeAfter({ close: () => part.close(isFinished) }, async () => {
    const result = await use(part)
    isFinished = true
    return result
  })
}
