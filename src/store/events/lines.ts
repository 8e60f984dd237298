// events.log: JSON Lines that are only ever added to. Each line stands alone, so a cut one costs only itself.
import { constants } from 'node:fs'
import { open, type FileHandle } from 'node:fs/promises'
import { join } from 'node:path'
import { writeAll } from '../../local/atomic.js'
import { READ_FLAGS } from '../../local/pipeline/file.js'
import { noop } from '../../util/async.js'
import { fileError, HashesError, isCount, onFile, unlessAbsent } from '../../util/errors.js'
import type { Counts, EventName, RunFindings } from '../../util/runs.js'
import { EVENT_LOG } from '../folder.js'

/** A run as it stood at one time. A later line of the same run takes its place. */
export interface RunLine extends RunFindings {
  readonly run: string
  readonly event: EventName
  /** When the run began, and when this line was written. */
  readonly time: string
  readonly written: string
  readonly user: string
  readonly host: string
  readonly note?: string
  readonly scope?: string
  readonly follows?: boolean
  /** Set in a copy of the original, which may have missed that one's later versions. */
  readonly copy?: true
  /** The drive's version when it began, and now. A store that did not open has none. */
  readonly from?: number
  readonly to?: number
  /** The start of the tree's hash at `to`, which tells that version from one of another history. */
  readonly tree?: string
  readonly counts: Counts
  readonly outcome: 'unfinished' | 'ok' | 'failed' | 'interrupted'
  /** The error that ended it. */
  readonly reason?: string
  /** How many files of note have no line. */
  readonly omitted?: number
}

/** A file that a run has failed on, or has done something to that cannot be seen in the drive's history. */
export interface FileOfNote {
  /** In the drive. It is `/` for the store as a whole. */
  readonly path: string
  /** The word that the command printed, such as `damaged`, `repaired` or `pruned`, or else `suspect`. */
  readonly status: string
  /** For content of the history: a version that had it. */
  readonly version?: number
  /** Why, in words. */
  readonly reason?: string
}

export interface FileLine extends FileOfNote {
  readonly run: string
}

export type Line = RunLine | FileLine

/** Gives the lines that are whole, and calls `onCut` for each of the others. */
export async function* readLines(folder: string, onCut = noop): AsyncGenerator<Line> {
  const path = join(folder, EVENT_LOG)
  const handle = await unlessAbsent(path, openRegular(path, READ_FLAGS))
  if (!handle) return
  try {
    for await (const text of handle.readLines({ autoClose: false })) {
      const line = parseLine(text)
      if (line) yield line
      else if (text !== '') onCut()
    }
  } catch (error) {
    throw fileError(error, path)
  } finally {
    await handle.close()
  }
}

function parseLine(text: string): Line | undefined {
  const isText = (value: unknown): boolean => typeof value === 'string'
  const isTime = (value: unknown): boolean => isText(value) && Date.parse(value as string) >= 0
  try {
    // A power cut can leave zeros where the line before was to go.
    const line = JSON.parse(text.slice(text.lastIndexOf('\0') + 1)) as RunLine & FileLine
    const { run, event, time, written, user, host, outcome, counts, path, status } = line
    const isWhole =
      'event' in line
        ? [event, user, host, outcome].every(isText) &&
          [time, written].every(isTime) &&
          [line.from ?? 0, line.to ?? 0, ...Object.values(counts)].every(isCount)
        : [path, status].every(isText)
    const texts = [
      run,
      ...[line.note, line.scope, line.reason, line.detail].map((text) => text ?? '')
    ]
    return isWhole && texts.every(isText) ? line : undefined
  } catch {
    return undefined
  }
}

async function openRegular(path: string, flags: number): Promise<FileHandle> {
  const handle = await open(path, flags)
  if ((await handle.stat()).isFile()) return handle
  await handle.close()
  throw new HashesError('IO_ERROR', 'is not a regular file; move it away', { path })
}

/** Adds lines without making its caller wait. It holds the file open, and so follows a store that is moved. */
export class LineAppender {
  readonly #path: string
  #handle: FileHandle | undefined
  #isAbandoned = false
  #pending = ''
  #writes = Promise.resolve()

  constructor(
    folder: string,
    private readonly onFailure: (error: HashesError) => void
  ) {
    this.#path = join(folder, EVENT_LOG)
  }

  /** It resolves once the line is written, or has failed to be. */
  append(text: string): Promise<void> {
    if (this.#isAbandoned) return this.#writes
    if (this.#pending === '') this.#queue(() => this.#writePending())
    this.#pending += `${text}\n`
    return this.#writes
  }

  /** From now on, lines are dropped. */
  abandon(): void {
    this.#isAbandoned = true
  }

  close(): Promise<void> {
    this.#queue(async () => this.#handle?.datasync())
    this.#queue(async () => this.#handle?.close())
    return this.#writes
  }

  #queue(work: () => Promise<void>): void {
    this.#writes = this.#writes.then(() => onFile(this.#path, work())).catch(this.onFailure)
  }

  async #writePending(): Promise<void> {
    const text = this.#pending
    this.#pending = ''
    const { O_RDWR, O_APPEND, O_CREAT } = constants
    const handle = (this.#handle ??= await openRegular(this.#path, O_RDWR | O_APPEND | O_CREAT))
    const { size } = await handle.stat()
    const last = Buffer.from('\n')
    if (size > 0) await handle.read(last, 0, 1, size - 1)
    await writeAll(handle, Buffer.from(last.toString() === '\n' ? text : `\n${text}`))
  }
}
