import sameData from 'same-data'
import { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { filesUnder } from '../cores/entries/listing.js'
import { isStrong } from '../hash/algorithms.js'
import { difference, sharedAlgorithms } from '../hash/hashes.js'
import type { VersionOrTime } from '../store/events/timeline.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import { SpillList } from '../util/spill/list.js'
import { Leavers, traitsOf, type Traits } from './moves.js'

/** Options of `diff`. */
export interface DiffOptions {
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
  /** Told which version a time stands for. */
  readonly onNote?: (note: string) => void
}

/** One file that differs between two versions. */
export interface DiffResult {
  /** In the drive. For a file that has moved, its new path. */
  readonly path: string
  /** A new mtime or a new hash of the same content is no change. */
  readonly status: 'added' | 'removed' | 'changed' | 'moved'
  /** On `moved`: its earlier path. */
  readonly from?: string
  /** In bytes, and null if its entry does not say. For a removed file, what it was. */
  readonly size: number | null
  /** On `changed`: set where it is not the content that is known to differ. */
  readonly reason?: string
}

/** What differs between two versions, in the order of the paths. `to` is by default the latest. No content is read. */
export function diff(
  input: DriveInput,
  from: VersionOrTime,
  to?: VersionOrTime,
  options: DiffOptions = {}
): AsyncGenerator<DiffResult> {
  const { onNote } = options
  return fromDrive(input, { readOnly: true, onNote }, (latest) =>
    fromDrive(latest, { at: from, onNote }, (older) =>
      fromDrive(latest, { at: to, onNote }, (newer) =>
        differences(Drive.of(older), Drive.of(newer), options.signal)
      )
    )
  )
}

async function* differences(
  older: Drive,
  newer: Drive,
  signal?: AbortSignal
): AsyncGenerator<DiffResult> {
  const found = new SpillList<DiffResult & { readonly traits?: Traits }>()
  const leavers = new Leavers()
  const list = (drive: Drive): AsyncGenerator<DriveFile> =>
    filesUnder(drive, '/', { wait: false, signal })
  for await (const [was, is] of sideBySide(list(older), list(newer))) {
    const { path, size = null } = (is ?? was)!
    if (!is) leavers.add(traitsOf(was!), found.push({ path, status: 'removed', size }))
    else if (!was) found.push({ path, status: 'added', size, traits: traitsOf(is) })
    else {
      const change = changeIn(was, is)
      if (change) found.push({ path, status: 'changed', size, ...change })
    }
  }

  // A file's old name can come after its new one, so all moves are known before any result is given.
  for (let at = 0; at < found.length; at++) {
    const { traits, ...result } = found.at(at)!
    const origin = traits && leavers.take(traits)
    if (origin !== undefined)
      found.set(at, { ...result, status: 'moved', from: found.at(origin)!.path })
    else if (traits) found.set(at, result)
  }
  for (let at = 0; at < found.length; at++) {
    signal?.throwIfAborted()
    if (!leavers.isTaken(at)) yield found.at(at)!
  }
}

/** Pairs the files of two listings by their paths. */
async function* sideBySide(
  left: AsyncGenerator<DriveFile>,
  right: AsyncGenerator<DriveFile>
): AsyncGenerator<[DriveFile?, DriveFile?]> {
  const next = async (files: AsyncGenerator<DriveFile>): Promise<DriveFile | undefined> =>
    (await files.next()).value as DriveFile | undefined
  try {
    let [a, b] = [await next(left), await next(right)]
    while (a ?? b) {
      const order = !a ? 1 : !b ? -1 : Buffer.compare(Buffer.from(a.path), Buffer.from(b.path))
      yield [order <= 0 ? a : undefined, order >= 0 ? b : undefined]
      if (order <= 0) a = await next(left)
      if (order >= 0) b = await next(right)
    }
  } finally {
    await Promise.all([left.return(undefined), right.return(undefined)])
  }
}

function changeIn(was: DriveFile, is: DriveFile): Pick<DiffResult, 'reason'> | undefined {
  if (was.entry!.seq === is.entry!.seq) return undefined
  if (was.linkname !== is.linkname || difference(was, is)) return {}
  const isSame =
    is.size === 0 ||
    sameData(was.blob, is.blob) ||
    sharedAlgorithms(was.hashes, is.hashes).some(isStrong)
  if (!isSame)
    return { reason: 'it was stored again, and no strong hash shows that it is the same' }
  return was.executable === is.executable
    ? undefined
    : { reason: 'only its executable bit differs' }
}
