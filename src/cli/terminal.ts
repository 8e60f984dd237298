import { once } from 'node:events'
import { Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { isatty } from 'node:tty'
import { noop } from '../util/async.js'
import { KiB } from '../util/bytes.js'
import { codeOf, fileError, HashesError } from '../util/errors.js'
import { withoutKeys } from '../util/keys.js'
import type { TaskOptions } from '../util/progress.js'
import { statusWord, type RecordOptions } from '../util/runs.js'
import { wantsColour, withColour } from './colours.js'
import { ProgressBar } from './progress-bar.js'
import { writeToStderr } from './stderr.js'
import { jsonLine, printable, statusLine, Tally } from './text.js'

export interface OutputFlags {
  readonly json?: boolean
  /** Print only what is wrong. */
  readonly quiet?: boolean
  /** The same, and nothing at all if nothing is wrong. */
  readonly silent?: boolean
  /** For the store's record of events. */
  readonly note?: string
  /** Print nothing: the exit status says it all. */
  readonly status?: boolean
}

/** The shell's numbers for a process that a signal ended. */
const STOPPED = { SIGINT: 130, SIGPIPE: 141, SIGTERM: 143 } as const

/** How many of its last notes a silent command keeps, in case it fails. */
const MOST_HELD = 20

/** A command's output and its interruption. Results go to stdout and all else to stderr. */
export class Terminal {
  readonly #flags: OutputFlags
  readonly #stop = new AbortController()
  readonly #bar: ProgressBar | undefined
  /** The reader may be a pager, which has the terminal once it has something to show. */
  readonly #isPiped = process.stdout instanceof Socket && !process.stdout.isTTY
  readonly #hasColour = wantsColour(process.stdout)
  #pending = ''
  #held: string[] = []
  #hasFindings = false
  #stoppedBy: keyof typeof STOPPED | undefined

  constructor(flags: OutputFlags) {
    this.#flags = flags
    if (!flags.status && !flags.silent && isatty(2)) this.#bar = new ProgressBar()
    // A second signal finds no listener, and ends the process at once.
    for (const signal of ['SIGINT', 'SIGTERM'] as const)
      process.once(signal, () => this.#stopBy(signal))
    process.stdout.on('error', (error) => {
      // Windows calls a closed pipe EOF.
      if (codeOf(error) === 'EPIPE' || codeOf(error) === 'EOF') this.#stopBy('SIGPIPE')
      else this.#stop.abort(fileError(error, 'standard output'))
    })
  }

  get signal(): AbortSignal {
    return this.#stop.signal
  }

  /** The options that tie long work to this terminal. */
  get task(): TaskOptions & RecordOptions {
    const bar = this.#bar
    return {
      signal: this.signal,
      onProgress: bar?.draw,
      onActivity: bar?.drawActivity,
      note: this.#flags.note,
      onWarning: this.warn
    }
  }

  /** Standard input. A clock would overwrite what a user types. */
  get input(): NodeJS.ReadStream {
    if (isatty(0)) this.stopClock()
    return process.stdin
  }

  /** For a command that from now on waits for others, or writes what a clock would garble. */
  stopClock(): void {
    this.#bar?.stopClock()
  }

  /** Prints one result, as JSON or in words. It returns a promise only when the reader lags. */
  result(value: object, describe: () => string): Promise<void> | undefined {
    this.#hasFindings = true
    if (this.#flags.json) return this.write(jsonLine(value))
    const line = printable(describe())
    const isColoured = this.#hasColour && ('status' in value || 'outcome' in value)
    return this.write(`${isColoured ? withColour(line) : line}\n`)
  }

  /** Calls `show` on each result, and waits only when the reader lags. */
  async each<T>(
    results: AsyncIterable<T>,
    show: (result: T) => Promise<void> | undefined
  ): Promise<void> {
    for await (const result of results) {
      const drained = show(result)
      if (drained) await drained
    }
  }

  /** Prints results that have a status, leaving out the `fine` ones if asked to be quiet. */
  async results<T extends { status: string; path: string }>(
    results: AsyncIterable<T>,
    fine: readonly string[],
    onResult?: (result: T) => void
  ): Promise<Tally> {
    const tally = new Tally()
    await this.each(results, (result) => {
      tally.add(statusWord(result))
      onResult?.(result)
      if (this.#flags.quiet && fine.includes(result.status)) return undefined
      return this.result(result, () => statusLine(result))
    })
    return tally
  }

  /** Prints text that other programs will read. It is left as it is, unless a terminal would show it. */
  document(text: string): Promise<void> | undefined {
    return this.write(process.stdout.isTTY ? text.replace(/[^\n]+/g, printable) : text)
  }

  /** Prints exactly this. Small pieces are gathered until the event loop next turns. */
  write(data: string | Uint8Array): Promise<void> | undefined {
    this.signal.throwIfAborted()
    if (this.#flags.status) return
    if (typeof data !== 'string') {
      if (process.stdout.isTTY || this.#isPiped) this.stopClock()
      this.#flush()
      process.stdout.write(data)
    } else {
      if (this.#pending === '') setImmediate(() => this.#flush())
      this.#pending += data
      if (this.#pending.length >= 64 * KiB) this.#flush()
    }
    if (!process.stdout.writableNeedDrain) return undefined
    return once(process.stdout, 'drain', { signal: this.signal }).then(noop)
  }

  /** Tells the user something, on stderr. */
  readonly say = (text: string): void => {
    if (this.#flags.silent) this.#held = [...this.#held.slice(1 - MOST_HELD), text]
    else this.#tell(text)
  }

  readonly note = (text: string): void => this.say(`note: ${text}`)

  /** Tells of something that is wrong, even if the command is silent and goes on to exit 0. */
  complain(text: string): void {
    this.#hasFindings = true
    this.#tell(text)
  }

  readonly warn = (text: string): void => this.complain(`warning: ${text}`)

  #tell(text: string): void {
    if (this.#flags.status || this.#stoppedBy === 'SIGPIPE') return
    this.#flush()
    this.#bar?.clear()
    if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', noop)
    writeToStderr(`${printable(this.#flags.quiet ? withoutKeys(text) : text)}\n`)
  }

  /** Runs a command to its exit status. */
  async run(command: () => Promise<number>): Promise<number> {
    let status: number | undefined
    try {
      status = await command()
      this.#flush()
      // A reader that has gone, or a full disk, shows only once the last write has been tried.
      await new Promise((resolve) => process.stdout.write('', resolve))
      await nextTurn()
      if (this.#stoppedBy !== 'SIGINT' && this.#stoppedBy !== 'SIGTERM')
        this.signal.throwIfAborted()
      return status
    } catch (error) {
      if (this.#flags.quiet && error instanceof HashesError)
        error.message = withoutKeys(error.message)
      if (!this.#stoppedBy) throw this.signal.aborted ? this.signal.reason : error
      this.say('Interrupted. Whatever was reported as done is kept.')
      return STOPPED[this.#stoppedBy]
    } finally {
      if (status !== 0 || this.#hasFindings) for (const text of this.#held) this.#tell(text)
      this.#flush()
      this.stopClock()
    }
  }

  #flush(): void {
    if (this.#pending === '' || this.#stoppedBy === 'SIGPIPE') return
    if (process.stdout.isTTY) this.#bar?.clear()
    else if (this.#isPiped) this.stopClock()
    process.stdout.write(this.#pending)
    this.#pending = ''
  }

  #stopBy(signal: keyof typeof STOPPED): void {
    this.#stoppedBy ??= signal
    this.#stop.abort()
  }
}
