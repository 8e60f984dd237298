import { codeOf } from '../util/errors.js'
import { statusWord, type RunResult } from '../util/runs.js'
import { escapeUnsafe, formatBytes, printable } from '../util/text.js'

export { formatBytes, printable }

/** One line of JSON. An error becomes its `code` and `reason`. */
export function jsonLine(value: object): string {
  const { error, reason, ...rest } = value as Partial<RunResult>
  // A `failed` result prints its error's whole message, with the path. Others keep their reason.
  const why = rest.status === 'failed' ? error?.message : (reason ?? error?.message)
  const damaged = error?.damaged ?? rest.damaged
  const plain = error ? { ...rest, code: codeOf(error), reason: why, damaged } : value
  return `${escapeUnsafe(JSON.stringify(plain))}\n`
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

function formatHashes(hashes: Readonly<Record<string, string>>): string {
  const pairs = Object.entries(hashes).map(([name, digest]) => `${name}:${digest}`)
  return pairs.join(' ') || '(no hashes)'
}

/** The start of a file's first hash, to tell versions apart by eye. */
export function shortHash(hashes: Readonly<Record<string, string>>): string {
  const [first] = Object.entries(hashes)
  return first ? `${first[0]}:${first[1].slice(0, 8)}` : '(no hashes)'
}

/** One line for a file: its path comes last, so that it needs no quoting. */
export function fileLine(
  file: { path: string; size?: number | null; hashes: Readonly<Record<string, string>> },
  hashes = formatHashes(file.hashes)
): string {
  return `${hashes} ${String(file.size ?? '-').padStart(12)}  ${file.path}`
}

export interface FileResult extends RunResult {
  readonly path: string
  readonly replaced?: boolean
  readonly linkname?: string
}

/** One line for a result: its status, its path, and what there is to say. */
export function statusLine(outcome: FileResult): string {
  const { path, status, reason, error, replaced, suspect, linkname } = outcome
  const isElsewhere = error && error.path !== path && (status === 'failed' || !reason)
  const why = isElsewhere ? error.message : (reason ?? error?.reason)
  const mark = suspect ? ' (replaced, suspect)' : replaced ? ' (replaced)' : ''
  const link = linkname ? ` (symlink to ${linkname})` : ''
  return `${statusWord(outcome).padEnd(11)} ${[path, why].filter(Boolean).join(': ')}${link}${mark}`
}

/** Counts results by status. */
export class Tally {
  readonly #counts = new Map<string, number>()

  add(status: string): void {
    this.#counts.set(status, this.of(status) + 1)
  }

  of(...statuses: string[]): number {
    return statuses.reduce((sum, status) => sum + (this.#counts.get(status) ?? 0), 0)
  }

  get total(): number {
    return this.of(...this.#counts.keys())
  }

  /** Whether there were results, and none of another status. */
  allAmong(statuses: readonly string[]): boolean {
    return this.total > 0 && this.of(...statuses) === this.total
  }

  toString(): string {
    return [...this.#counts].map(([status, count]) => `${count} ${status}`).join(', ') || 'no files'
  }
}
