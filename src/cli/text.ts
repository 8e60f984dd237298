import { IS_WINDOWS } from '../local/platform/paths.js'
import { codeOf } from '../util/errors.js'
import { escapeUnsafe, formatBytes, printable } from '../util/text.js'

export { formatBytes, printable }

/** One line of JSON. An error becomes its `code` and `reason`. */
export function jsonLine(value: object): string {
  const { error, reason, ...rest } = value as Partial<Outcome>
  // A `failed` result prints its error's whole message, with the path. Others keep their reason.
  const why = rest.status === 'failed' ? error?.message : (reason ?? error?.message)
  const damaged = error?.damaged ?? rest.damaged
  const plain = error ? { ...rest, code: codeOf(error), reason: why, damaged } : value
  return `${escapeUnsafe(JSON.stringify(plain))}\n`
}

/** A word that is safe to paste into a shell. */
export function shellWord(text: string): string {
  if (/^[\w./][\w./-]*$/.test(text)) return text
  // cmd.exe knows only double quotes. Within them, it and PowerShell still expand some characters.
  if (!IS_WINDOWS) return `'${text.replaceAll("'", `'\\''`)}'`
  return /["%!$`“-„]|\\$/.test(text) ? '<its path>' : `"${text}"`
}

/** A drive's key lets anyone read it, and what a quiet command prints ends up in cron's mail. */
export function withoutKeys(text: string): string {
  return text.replace(/(?<=\b(?:drives?,?|and) )[0-9a-f]{64}\b/g, shortKey)
}

export function shortKey(key: string): string {
  return `${key.slice(0, 8)}…`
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

export interface Outcome {
  readonly status: string
  readonly path: string
  readonly damaged?: boolean
  readonly changed?: boolean
  readonly missing?: boolean
  readonly replaced?: boolean
  readonly suspect?: boolean
  readonly linkname?: string
  readonly reason?: string
  readonly error?: Error & { path?: string; reason?: string; damaged?: boolean }
}

/** In words, rot in the store is called `damaged`, unless a repair has given it up as `lost`. */
export function statusWord({ status, damaged, changed, missing, error }: Outcome): string {
  if (status !== 'failed' && (changed ?? missing)) return changed ? 'changed' : 'missing'
  return (damaged ?? error?.damaged) && status !== 'lost' ? 'damaged' : status
}

/** One line for a result: its status, its path, and what there is to say. */
export function statusLine(outcome: Outcome): string {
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
