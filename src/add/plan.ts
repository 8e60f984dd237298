// The first half of an import: what each local file needs. It reads files and writes nothing.
import { isStored } from '../cores/content/content.js'
import { isRot } from '../cores/damage.js'
import { Drive } from '../cores/drive.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { readError } from '../cores/errors.js'
import type { BlobId, Entry } from '../cores/types.js'
import { digestStored } from '../drive/digest.js'
import { IDENTITY, isStrong } from '../hash/algorithms.js'
import {
  assertAgrees,
  difference,
  sharedAlgorithms,
  union,
  type Digested,
  type Fingerprint
} from '../hash/hashes.js'
import { mayBeSameTime, mtimeOf } from '../local/mtime.js'
import { Disk, SMALL_FILE } from '../local/pipeline/disk.js'
import type { Found, FoundFile } from '../local/pipeline/walk.js'
import { isContentOf } from '../store/in-place/files.js'
import { fileError, fileFailure, HashesError } from '../util/errors.js'
import type { FileMeter } from '../util/progress.js'
import { digestIncoming, loadIncoming, readIncoming, type Incoming } from './incoming.js'
import type { Placement } from './placement.js'

/** Entries that may hold the content of a file already. */
export interface DuplicateFinder {
  /** The hashes to look a file of this size up by, or null if it can have no duplicate. */
  hashesFor(size: number): readonly string[] | null
  duplicatesOf(content: Digested): AsyncIterable<DriveFile> | Iterable<DriveFile>
  /** For content that has no duplicate: the path of a file in place that is gone, and had its size and mtime. */
  keepLookalike?(key: string, size: number, mtime: number | undefined): string | undefined
}

export interface ImportContext {
  readonly drive: Drive
  readonly names: readonly string[]
  /** Whether an entry goes on recording the hashes that it had, beside `names`. */
  readonly keepsHashes: boolean
  readonly checksum?: boolean
  /** Set if no content may be replaced: the way to have it replaced, in words. */
  readonly toReplace?: string
  readonly dedupe?: boolean
  readonly dryRun?: boolean
  readonly finders: readonly DuplicateFinder[]
  /** Whether the disk of a local file keeps an executable bit. */
  readonly hasExecutableBit: (location: string) => boolean | Promise<boolean>
  readonly disk: Disk
}

export interface Replacement {
  /** The entry had other content before. */
  readonly replaced?: true
  /** It had the same size and mtime too, which suggests rot at the source. */
  readonly suspect?: true
}

export interface Candidate {
  readonly key: string
  readonly found: Incoming | Exclude<Found, FoundFile>
  readonly placement?: Placement
}

export interface FilePlan {
  readonly kind: 'file'
  readonly key: string
  readonly file: Incoming
  readonly previous: Entry | undefined
  readonly meter: FileMeter
  readonly placement: Placement
  /** The hashes to record. */
  names: readonly string[]
  replacement: Replacement
  /** Known unless the file is large and is hashed as it is stored. */
  digested?: Digested
  /** The content of a small file. */
  content?: Buffer
  /** Set once the content is in the drive. */
  blob?: BlobId
  origin: 'new' | 'previous' | 'duplicate'
  /** Set once content that was in place is in the database. */
  isTakenIn?: boolean
}

export type Plan =
  | FilePlan
  | {
      kind: 'symlink'
      key: string
      linkname: string
      previous: Entry | undefined
      replacement: Replacement
    }
  | { kind: 'unchanged'; key: string; file: DriveFile; readonly placement?: Placement }
  | { kind: 'failed'; key: string; error: HashesError; suspect?: true }

/** Turns the failure of one local file into a result. Any other error ends the import. */
export function failed({ key, found }: Candidate, error: unknown): Plan {
  const failure = fileError(error, found.location)
  if (failure.path !== found.location && failure.path !== key) throw failure
  return { kind: 'failed', key, error: failure }
}

export async function planImport(
  context: ImportContext,
  candidate: Candidate,
  previous: Entry | undefined,
  meter: FileMeter,
  signal: AbortSignal
): Promise<Plan> {
  const { key, found, placement } = candidate
  try {
    if (found.kind === 'problem') return { kind: 'failed', key, error: found.error }
    const old = previous && parseEntry(previous)
    if (found.kind === 'symlink') {
      const { linkname } = found
      if (old?.linkname === linkname) return { kind: 'unchanged', key, file: old }
      if (old && context.toReplace) return refusal(context, key, {})
      return {
        kind: 'symlink',
        key,
        linkname,
        previous,
        replacement: old ? { replaced: true } : {}
      }
    }

    const hasBit = !found.claims && (await context.hasExecutableBit(found.location))
    const file = hasBit ? found : { ...found, executable: old?.executable ?? false }
    const wasInPlace = old !== undefined && context.drive.isInPlace(old)
    const isTakenIn = placement === 'copy' && wasInPlace
    if (old && !context.checksum && !isTakenIn && (await looksUnchanged(context, file, old))) {
      return { kind: 'unchanged', key, file: old, placement }
    }
    const names = hashesFor(context, old, file.claims)
    const plan: FilePlan = {
      kind: 'file',
      key,
      file,
      previous,
      meter,
      placement,
      names,
      replacement: {},
      origin: 'new'
    }
    await findContent(context, plan, old, signal)
    const rotten = rottenOriginal(context, plan, wasInPlace)
    if (rotten) return rotInPlace(key, rotten)
    return plan.replacement.replaced && context.toReplace
      ? refusal(context, key, plan.replacement)
      : plan
  } catch (error) {
    return failed(candidate, error)
  }
}

async function looksUnchanged(
  { drive, names }: ImportContext,
  file: Incoming,
  old: DriveFile
): Promise<boolean> {
  return (
    !old.problem &&
    old.blob !== null &&
    old.size === file.size &&
    old.executable === file.executable &&
    old.stat?.mtime !== undefined &&
    old.stat.mtime === mtimeOf(file) &&
    names.every((name) => name in old.hashes) &&
    isStored(drive, old)
  )
}

/** The import's hashes, those that the entry had, and those that are claimed of the new content. */
export function hashesFor(
  { names, keepsHashes }: ImportContext,
  old: DriveFile | undefined,
  claims?: Fingerprint
): readonly string[] {
  const kept = old && keepsHashes && names.length > 0 ? Object.keys(old.hashes) : []
  return claims || kept.length > 0 ? union(names, Object.keys(claims?.hashes ?? {}), kept) : names
}

export function refusal(
  { toReplace }: ImportContext,
  key: string,
  { suspect }: Replacement
): Plan & { kind: 'failed' } {
  const how = suspect ? 'under the same size and mtime, which suggests rot at the source' : 'now'
  const reason = `has other content ${how}; the drive's was kept, and an import ${toReplace} replaces it`
  const error = new HashesError('FILE_EXISTS', reason, { path: key })
  return { kind: 'failed', key, error, suspect }
}

/** The path of the file in place that this one seems to be, with rot. To record that would leave the good bytes nowhere. */
function rottenOriginal(
  { finders }: ImportContext,
  plan: FilePlan,
  wasInPlace: boolean
): string | undefined {
  const { key, file, previous, origin, replacement } = plan
  if (previous) return wasInPlace && replacement.suspect ? key : undefined
  for (const finder of origin === 'new' ? finders : []) {
    const path = finder.keepLookalike?.(key, file.size, mtimeOf(file))
    if (path) return path
  }
  return undefined
}

function rotInPlace(key: string, original: string): Plan {
  const isMoved = original !== key
  const what = isMoved
    ? `has the size and mtime that ${original} had, and other bytes`
    : 'has other bytes under the same size and mtime'
  const mend = isMoved
    ? `move it back to ${original} and mend it with repair`
    : 'mend it with repair'
  const reason = `${what}, which suggests rot, so it was not recorded; ${mend}, or if the change is yours, give the file a new mtime (touch) and add it again`
  return {
    kind: 'failed',
    key,
    error: new HashesError('HASH_MISMATCH', reason, { path: key, damaged: true }),
    suspect: true
  }
}

/** Reads a small file, and looks for a blob that already holds the content of any file. */
async function findContent(
  context: ImportContext,
  plan: FilePlan,
  old: DriveFile | undefined,
  signal: AbortSignal
): Promise<void> {
  const { disk, dryRun } = context
  const { file } = plan
  const sameSize = old?.blob && (old.size ?? file.size) === file.size ? old : undefined
  const finders = context.finders.filter((finder) => file.size > 0 && finder.hashesFor(file.size))
  const compares = sameSize !== undefined || finders.length > 0
  const wanted = finders.map((finder) => finder.hashesFor(file.size)!)
  const all = compares
    ? union(plan.names, [IDENTITY], Object.keys(sameSize?.hashes ?? {}), ...wanted)
    : plan.names

  if (file.size <= SMALL_FILE && !dryRun) {
    const { content, ...digested } = await loadIncoming(file, all, { disk, signal })
    plan.content = content
    plan.digested = digested
  } else if (compares) {
    plan.digested = await digestIncoming(file, all, { disk, signal })
  }
  if (file.claims && plan.digested) assertAgrees(plan.key, file.claims, plan.digested)

  const same = sameSize && (await hasSameContent(context, sameSize, plan, signal))
  if (same) {
    plan.blob = sameSize.blob!
    plan.origin = 'previous'
    return
  }
  if (old && !(sameSize && recordsSame(sameSize, plan.digested!, same))) {
    const suspect = mayBeSameTime(sameSize?.stat?.mtime, mtimeOf(file))
    plan.replacement = { replaced: true, ...(suspect && { suspect }) }
  }
  for (const finder of finders) {
    for await (const copy of finder.duplicatesOf(plan.digested!)) {
      if (!(await hasSameContent(context, copy, plan, signal))) continue
      const names = hashesFor({ ...context, names: plan.names }, copy)
      plan.names = names.filter((name) => all.includes(name))
      plan.blob = copy.blob!
      plan.origin = 'duplicate'
      return
    }
  }
}

/** Storing a file again whose blocks were cleared or have rotted replaces nothing. */
function recordsSame(file: DriveFile, content: Digested, isSame: boolean | undefined): boolean {
  const shared = difference(file, content) ? [] : sharedAlgorithms(file.hashes, content.hashes)
  return isSame === undefined ? shared.length > 0 : shared.some(isStrong)
}

/**
 * Reads the stored copy to compare it, and is undefined if that fails. Trusting a false recorded hash
 * would lose the local file.
 */
async function hasSameContent(
  { drive, disk }: ImportContext,
  file: DriveFile,
  plan: FilePlan,
  signal: AbortSignal
): Promise<boolean | undefined> {
  const content = plan.digested!
  if (!file.blob || difference(file, content)) return false
  // An empty file in place may be gone from its old path, and has no bytes to compare.
  if (plan.placement && file.size === 0 && file.blob.blockLength === 0) return true
  try {
    // Content in place may be gone from its old path too. The signed tree tells without it.
    if (drive.isInPlace(file)) {
      if (!(await drive.blobs!.core.has(file.blob.blockOffset))) return undefined
      return await isContentOf(
        drive,
        file.blob,
        plan.content ? [plan.content] : readIncoming(plan.file, { disk, signal })
      )
    }
    const stored = await digestStored(drive, { ...file, hashes: {} }, [IDENTITY], {
      wait: false,
      signal
    })
    return !difference(stored, content)
  } catch (error) {
    fileFailure(isRot(error) ? readError(error, file.path) : error)
    return undefined
  }
}
