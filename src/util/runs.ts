// The runs of commands that write or verify, of which a store keeps a dated record.
import type { Marks } from './errors.js'

/** The command that a run was of. Every import is an `add`. */
export type EventName =
  'add' | 'rm' | 'backfill' | 'verify' | 'repair' | 'adopt' | 'prune' | 'copies' | 'clone'

/** What every function takes whose runs a store records. */
export interface RecordOptions {
  /** The keeper's words, which are recorded with the run. */
  readonly note?: string
  /** Told if the run cannot be recorded. The work is done all the same. The default is `onNote`. */
  readonly onWarning?: (warning: string) => void
}

/** What the results of all those commands have in common. */
export interface RunResult extends Partial<Record<keyof Marks, boolean>> {
  readonly status: string
  readonly path?: string
  /** Set for content of the history. */
  readonly version?: number | null
  readonly suspect?: boolean
  readonly reason?: string
  readonly error?: Error & {
    readonly code?: string
    readonly path?: string
    readonly reason?: string
    readonly damaged?: boolean
  }
}

export type Counts = Readonly<Record<string, number>>

/** What a run that has reached its end has shown, beyond its counts. */
export interface RunFindings {
  /** In words, such as the state in which a repair has left the store. */
  readonly detail?: string
  /** On `verify`: every present file had been found sound since this time, in ISO 8601. */
  readonly provedSince?: string
  /** Set if it found every block of the store sound, those of the history too. */
  readonly provedAllBlocks?: true
}

export interface Run extends RecordOptions {
  readonly event: EventName
  readonly dryRun?: boolean
  readonly signal?: AbortSignal
  readonly onNote?: (note: string) => void
  /** Whether a run that has reached its end went well. */
  readonly isOk: (counts: Counts) => boolean
  /** What else there is to say of such a run. */
  readonly findings?: () => RunFindings
  /** Set for a whole follower. Each version that it takes is a run of its own, with the files of note. */
  readonly follows?: boolean
  /** The part of the drive that it was kept to. */
  readonly scope?: string
  /** For a round of a follower: leave it out unless it has a result or a new version. */
  readonly onlyIfBusy?: boolean
}

/** The statuses with which a command exits 0. */
export const FINE = {
  add: ['added', 'updated', 'deduped', 'unchanged', 'removed'],
  rm: ['removed'],
  backfill: ['added', 'unchanged'],
  /** Without hashes a file still arrives whole: Hypercore checks each block against the signature. */
  clone: ['ok', 'unhashed', 'unsupported']
}

export function hasOnly(fine: readonly string[], counts: Counts): boolean {
  return Object.keys(counts).every((word) => fine.includes(word))
}

/** The test for a run that must have results, and none but these. */
export function allAmong(fine: readonly string[]): Run['isOk'] {
  return (counts) => Object.keys(counts).length > 0 && hasOnly(fine, counts)
}

/** In words, rot in the store is called `damaged`, unless a repair has given it up as `lost`. */
export function statusWord({ status, damaged, changed, missing, error }: RunResult): string {
  if (status !== 'failed' && (changed ?? missing)) return changed ? 'changed' : 'missing'
  return (damaged ?? error?.damaged) && status !== 'lost' ? 'damaged' : status
}
