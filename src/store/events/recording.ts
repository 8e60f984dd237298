// Puts one run of a command into its store's record.
import { steadyTime } from '#runtime'
import { randomUUID } from 'node:crypto'
import { hostname, userInfo } from 'node:os'
import { noop } from '../../util/async.js'
import { HashesError, messageOf } from '../../util/errors.js'
import { keyHider, withoutKeys } from '../../util/keys.js'
import { statusWord, type Run, type RunFindings, type RunResult } from '../../util/runs.js'
import { withoutSecrets } from '../../util/text.js'
import { LineAppender, type FileOfNote, type Line, type RunLine } from './lines.js'
import type { Position } from './position.js'

/** A long run says this often how far it has come, which dates the versions that it has made. */
const MARK_EVERY_MS = 10 * 60_000
/** Of each status. The counts stay complete. */
const MOST_FILES = 10_000
// prettier-ignore
const OF_NOTE = new Set([
  'failed', 'suspect', 'damaged', 'mismatch', 'malformed', 'changed', 'missing', 'unavailable',
  'repaired', 'lost', 'pruned'
])
/** Content that a clone has not taken, or not yet, is no finding. */
const NOT_HELD = ['BLOCK_NOT_AVAILABLE', 'REQUEST_TIMEOUT']

/** The store that a run works on. */
export interface Subject {
  readonly folder: string
  /** It must never be written down. */
  key(): Buffer | undefined
  position(): Promise<Position | undefined>
  isInPlace(): Promise<boolean>
  isCopy(): boolean
}

export class Recording {
  readonly #id = randomUUID()
  readonly #time = new Date().toISOString()
  readonly #counts: Record<string, number> = {}
  readonly #listed: Record<string, number> = {}
  readonly #log: LineAppender
  #omitted = 0
  #ending: RunFindings & Pick<RunLine, 'reason'> = {}
  #markedAt: number | undefined
  #marking = Promise.resolve()

  private constructor(
    private readonly subject: Subject,
    private readonly run: Run,
    private readonly from: number | undefined
  ) {
    let warn = run.onWarning ?? run.onNote
    this.#log = new LineAppender(subject.folder, (error) => {
      warn?.(`this run is not recorded in ${messageOf(error)}`)
      warn = undefined
    })
  }

  static async start(subject: Subject, run: Run): Promise<Recording> {
    const recording = new Recording(subject, run, (await subject.position())?.version)
    if (run.dryRun) recording.#log.abandon()
    if (!run.onlyIfBusy) await recording.#mark('unfinished')
    return recording
  }

  add(result: RunResult): void {
    const word = statusWord(result)
    this.#counts[word] = (this.#counts[word] ?? 0) + 1
    if (this.run.follows) return
    if (steadyTime() - (this.#markedAt ?? -Infinity) >= MARK_EVERY_MS) void this.#mark('unfinished')
    const file = fileOfNote(result, word)
    if (!file) return
    this.#listed[file.status] = (this.#listed[file.status] ?? 0) + 1
    if (this.#listed[file.status]! > MOST_FILES) this.#omitted++
    else this.#marking = this.#marking.then(() => void this.#append({ run: this.#id, ...file }))
  }

  finish(): Promise<void> {
    this.#ending = this.run.findings?.() ?? {}
    return this.#end(this.run.isOk(this.#counts) ? 'ok' : 'failed')
  }

  /** For a run that an error has ended, or without one its caller. */
  stop(error?: unknown): Promise<void> {
    const isFailure = error instanceof HashesError || (error && !this.run.signal?.aborted)
    if (isFailure) this.#ending = { reason: messageOf(error) }
    return this.#end(isFailure ? 'failed' : 'interrupted')
  }

  async #end(outcome: RunLine['outcome']): Promise<void> {
    const isIdle =
      this.#markedAt === undefined &&
      outcome !== 'failed' &&
      (await this.subject.position())?.version === this.from
    if (!isIdle) await this.#mark(outcome)
    await this.#log.close()
  }

  #mark(outcome: RunLine['outcome']): Promise<void> {
    const isFirst = this.#markedAt === undefined
    this.#markedAt = steadyTime()
    const { subject, run } = this
    const write = async (): Promise<void> => {
      // Nothing is made under a name that the store no longer has.
      if (isFirst && !(await subject.isInPlace().catch(noop))) return this.#log.abandon()
      const position = await subject.position()
      await this.#append({
        run: this.#id,
        event: run.event,
        time: this.#time,
        written: new Date().toISOString(),
        user: userName(),
        host: hostname(),
        note: run.note?.replace(ADDRESS, withoutSecrets),
        scope: run.scope === '/' ? undefined : run.scope,
        follows: run.follows,
        copy: subject.isCopy() || undefined,
        from: this.from,
        to: position?.version,
        tree: position?.tree,
        counts: this.#counts,
        outcome,
        ...this.#ending,
        omitted: this.#omitted || undefined
      })
    }
    return (this.#marking = this.#marking.then(write))
  }

  #append(line: Line): Promise<void> {
    const key = this.subject.key()
    const text = JSON.stringify({ ...line, reason: line.reason && onlySites(line.reason) })
    return this.#log.append(key ? keyHider(key)(text) : text)
  }
}

/** Records work that yields its results. The caller may stop taking them at any point. */
export async function* recorded<T extends RunResult>(
  subject: Subject,
  run: Run,
  results: AsyncIterable<T>
): AsyncGenerator<T> {
  const recording = await Recording.start(subject, run)
  let end = (): Promise<void> => recording.stop()
  try {
    for await (const result of results) {
      recording.add(result)
      yield result
    }
    end = () => recording.finish()
  } catch (error) {
    end = () => recording.stop(error)
    throw error
  } finally {
    await end()
  }
}

/** The same for work that gives one result at its end. */
export async function whileRecording<T>(
  subject: Subject,
  run: Run,
  work: (recording: Recording) => Promise<T>
): Promise<T> {
  const recording = await Recording.start(subject, run)
  const result = await work(recording).catch(async (error: unknown) => {
    await recording.stop(error)
    throw error
  })
  await recording.finish()
  return result
}

function fileOfNote(result: RunResult, word: string): FileOfNote | undefined {
  const { path, suspect, version, error } = result
  const status = suspect && result.status !== 'failed' ? 'suspect' : word
  if (path === undefined || !OF_NOTE.has(status)) return undefined
  if (status === 'unavailable' && NOT_HELD.includes(error?.code ?? '')) return undefined
  return { path, status, version: version ?? undefined, reason: result.reason ?? error?.reason }
}

const ADDRESS = /\b([a-z]+:\/\/)(?:[^\s/]*@)?([^\s/?#]*)\S*/gi

/** Any part of an address but its site can be a token, and a message can name another drive. */
function onlySites(reason: string): string {
  return withoutKeys(reason).replace(ADDRESS, '$1$2/…')
}

/** A container's user may have a number and no name. */
function userName(): string {
  try {
    return userInfo().username
  } catch {
    return String(process.getuid?.())
  }
}
