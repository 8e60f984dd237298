// The first half of an import: what each local file needs. It reads files and writes nothing.
import { isStored } from '../cores/blob-reader.js'
import { inspect, type DriveFile } from '../cores/entries.js'
import type { BlobId, Entry, Hyperdrive } from '../cores/types.js'
import { digestStored } from '../drive/read.js'
import { IDENTITY } from '../hash/algorithms.js'
import { digestFile, loadSmallFile, SMALL_FILE } from '../hash/files.js'
import { difference, union, type Digested } from '../hash/hashes.js'
import { wholeMilliseconds } from '../local/hash-paths.js'
import type { Found, FoundFile } from '../local/walk.js'
import { fileError, fileFailure, type HashesError } from '../util/errors.js'
import type { FileMeter } from '../util/progress.js'

export interface ImportContext {
  readonly drive: Hyperdrive
  readonly names: readonly string[]
  readonly checksum: boolean
  /** Entries that claim to hold some content. Set when de-duplicating. */
  readonly copiesOf?: (content: Digested) => AsyncIterable<DriveFile>
}

export interface Candidate {
  readonly key: string
  readonly found: Found
}

export interface FilePlan {
  readonly kind: 'file'
  readonly key: string
  readonly file: FoundFile
  readonly previous: Entry | undefined
  readonly meter: FileMeter
  /** Known unless the file is large and is hashed as it is stored. */
  digested?: Digested
  /** The content of a small file. */
  content?: Buffer
  /** Set once the content is in the drive. */
  blob?: BlobId
  origin: 'new' | 'previous' | 'copy'
}

export type Plan =
  | FilePlan
  | { kind: 'symlink'; key: string; linkname: string; previous: Entry | undefined }
  | { kind: 'unchanged'; key: string; file: DriveFile }
  | { kind: 'failed'; key: string; error: HashesError }

/** A Stat has no room for a time before 1970. */
export function mtimeOf({ mtimeMs }: FoundFile): number | undefined {
  return mtimeMs < 0 ? undefined : wholeMilliseconds(mtimeMs)
}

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
  const { key, found } = candidate
  try {
    if (found.kind === 'problem') return { kind: 'failed', key, error: found.error }
    const old = previous && inspect(previous)
    if (found.kind === 'symlink') {
      const { linkname } = found
      if (old?.linkname === linkname) return { kind: 'unchanged', key, file: old }
      return { kind: 'symlink', key, linkname, previous }
    }

    if (old && !context.checksum && (await looksUnchanged(context, found, old))) {
      return { kind: 'unchanged', key, file: old }
    }
    const plan: FilePlan = { kind: 'file', key, file: found, previous, meter, origin: 'new' }
    await findContent(context, plan, old, signal)
    return plan
  } catch (error) {
    return failed(candidate, error)
  }
}

async function looksUnchanged(
  { drive, names }: ImportContext,
  file: FoundFile,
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

/** Reads a small file, and looks for a blob that already holds the content of any file. */
async function findContent(
  { drive, names, copiesOf }: ImportContext,
  plan: FilePlan,
  old: DriveFile | undefined,
  signal: AbortSignal
): Promise<void> {
  const { file } = plan
  const rival = old?.blob && (old.size ?? file.size) === file.size ? old : undefined
  const compares = rival !== undefined || copiesOf !== undefined
  const all = compares ? union(names, [IDENTITY], Object.keys(rival?.hashes ?? {})) : names

  if (file.size <= SMALL_FILE) {
    const { content, size, hashes } = await loadSmallFile(file, all)
    plan.content = content
    plan.digested = { size, hashes }
  } else if (compares) {
    plan.digested = await digestFile(file, all, { signal })
  }
  if (!compares) return

  if (rival && (await holds(drive, rival, plan.digested!, signal))) {
    return void Object.assign(plan, { blob: rival.blob, origin: 'previous' })
  }
  if (!copiesOf || file.size === 0) return
  for await (const copy of copiesOf(plan.digested!)) {
    if (!(await holds(drive, copy, plan.digested!, signal))) continue
    return void Object.assign(plan, { blob: copy.blob, origin: 'copy' })
  }
}

/** Reads the stored copy to compare it. Trusting a false recorded hash would lose the local file. */
async function holds(
  drive: Hyperdrive,
  file: DriveFile,
  content: Digested,
  signal: AbortSignal
): Promise<boolean> {
  if (!file.blob || difference(file, content)) return false
  try {
    const stored = await digestStored(drive, { ...file, hashes: {} }, [IDENTITY], {
      wait: false,
      signal
    })
    return !difference(stored, content)
  } catch (error) {
    fileFailure(error)
    return false
  }
}
