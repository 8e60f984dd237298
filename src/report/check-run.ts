import type { Signer } from '../catalog/signature/signer.js'
import type { Fingerprint } from '../hash/hashes.js'
import type { HashesError } from '../util/errors.js'

// prettier-ignore
export const CHECK_STATUSES = ['mismatch', 'missing', 'unchecked', 'moved', 'extra', 'skipped', 'match'] as const

/**
 * `moved` content is intact under another name. An `extra` file is in no catalog, a `skipped` row
 * describes no file, and an `unchecked` one could not be compared.
 */
export type CheckStatus = (typeof CHECK_STATUSES)[number]

/** What a check found for one row or file. `mismatch`, `missing` and `unchecked` are failures. */
export interface CheckResult {
  /** As the catalog writes it, or for an extra file as the source has it. */
  readonly path: string
  /** What was found. */
  readonly status: CheckStatus
  /** Where the source has the file, if not under exactly that name. */
  readonly foundAt?: string
  /** On `missing`: the content survives at this path, which another record has claimed. */
  readonly copyAt?: string
  /** The algorithms that agreed. */
  readonly algorithms?: readonly string[]
  /** Set when only a checksum such as CRC32 agreed. */
  readonly weak?: boolean
  /** Why, in words. Every failure has one. */
  readonly reason?: string
  /** On every failure, with the code `HASH_MISMATCH`, `NOT_FOUND` or `UNVERIFIABLE`. */
  readonly error?: HashesError
  /** On `mismatch`: the algorithm was a guess from the length of the digest. */
  readonly guessed?: true
  /** On `mismatch` and `unchecked`: the store's own copy has rotted. */
  readonly damaged?: true
  /** What the catalog says of the content. */
  readonly expected?: Fingerprint
  /** What is known of the file's content. */
  readonly actual?: Fingerprint
  /** The number of a catalog line that is malformed. */
  readonly line?: number
}

/** The totals of a check. */
export interface CheckSummary {
  /** Whether all is well. A run that matched nothing never is. */
  readonly ok: boolean
  /** Results by status. */
  readonly counts: Readonly<Record<CheckStatus, number>>
  /** How many of the unchecked rows were malformed. */
  readonly malformed: number
  /** What was checked. */
  readonly source: { readonly kind: 'folder' | 'drive'; readonly name: string }
  /** For a source that is a drive. */
  readonly drive?: { readonly key: string; readonly version: number }
  /** The names of what it was checked against. */
  readonly catalogs: readonly string[]
  /** With a key: who signed each catalog. */
  readonly signers?: readonly (Signer & { readonly catalog: string })[]
  /** How many times a file's content was read. None for a drive checked from its recorded hashes. */
  readonly filesRead: number
  /** Algorithms that the drive would need a backfill of. */
  readonly lacking: readonly string[]
  /** All that `onNote` was told. */
  readonly notes: readonly string[]
}

/** Results as they come, and after the last one a summary. */
export interface CheckRun extends AsyncIterable<CheckResult> {
  /** It is final once the results have ended. */
  readonly summary: CheckSummary
}

/** Several things to say, as one reason. */
export function reasons(...parts: (string | false | undefined)[]): string | undefined {
  return parts.filter(Boolean).join('; ') || undefined
}

/** The reason of a `missing` result that has no other. Its status says as much. */
export const ABSENT = 'no file has its name'

/** What to print beside a result's status. */
export function remarkOn({ reason, copyAt }: CheckResult): string | undefined {
  return reasons(reason !== ABSENT && reason, copyAt && `a copy is at ${copyAt}`)
}

export function verdictOf({ ok, counts }: CheckSummary): string {
  if (ok) return counts.moved > 0 ? 'All files are intact, but some have moved' : 'All files match'
  if (counts.mismatch + counts.missing > 0) return 'Some files are damaged or missing'
  if (counts.unchecked > 0) return 'Some files could not be checked'
  return counts.match + counts.moved === 0
    ? 'Nothing was checked'
    : 'Some files have moved or are not listed'
}

export function basisOf({ source, filesRead }: CheckSummary): string {
  if (source.kind === 'folder') return 'Checked by reading the files.'
  return filesRead === 0
    ? "Checked from the drive's recorded hashes; no content was read (--deep reads it)."
    : `Checked by reading the content of ${filesRead} of the drive's files, and any others from their recorded hashes.`
}
