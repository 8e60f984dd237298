// Every content that each path has had, and in which versions of the drive.
import sameData from 'same-data'
import type { Drive } from '../cores/drive.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { provedWrites } from '../cores/entries/proved-writes.js'
import { difference, sharedAlgorithms } from '../hash/hashes.js'
import { mayBeSameTime } from '../local/mtime.js'
import { counting, type TaskOptions } from '../util/progress.js'
import { compareText, SpillSort } from '../util/spill/sort.js'

/** What the checks of a prune need of an entry. It is plain data, so it can spill. */
export interface Stored extends Pick<DriveFile, 'path' | 'blob' | 'size' | 'hashes'> {
  readonly mtime?: number
  readonly linkname?: string
}

/** One content at one path. Entries that changed only its metadata are a part of it. */
export interface Lifetime extends Stored {
  /** The first version of the drive that has it. */
  readonly version: number
  /** The last, or null for a present file. */
  readonly until: number | null
  /** Whether the content that replaced it has the same size and mtime, which suggests rot at the source. */
  readonly hasSuspectSuccessor?: boolean
}

type Written = readonly [path: string, seq: number, file: Stored | null]

export class PathHistory {
  readonly #writes = new SpillSort<Written>((a, b) => compareText(a[0], b[0]) || a[1] - b[1])

  /** It fails unless every entry is here and proved. */
  static async read(drive: Drive, options: TaskOptions): Promise<PathHistory> {
    const history = new PathHistory()
    const count = counting(options, 'listing')
    for await (const writes of provedWrites(drive, options.signal)) {
      for (const { seq, key, value } of writes)
        history.#writes.add([key, seq, value && storedOf(parseEntry({ seq, key, value }))])
      count(writes.length)
    }
    return history
  }

  /** For each path, its lifetimes, oldest first. */
  *byPath(): Generator<Lifetime[]> {
    let lifetimes: Lifetime[] = []
    for (const [path, seq, file] of this.#writes) {
      if (lifetimes[0] && lifetimes[0].path !== path) {
        yield lifetimes
        lifetimes = []
      }
      const current = lifetimes.at(-1)?.until === null ? lifetimes.pop()! : undefined
      if (
        current &&
        file &&
        sameData(current.blob, file.blob) &&
        current.linkname === file.linkname
      ) {
        lifetimes.push({ ...current, ...file, hashes: { ...current.hashes, ...file.hashes } })
        continue
      }
      if (current)
        lifetimes.push({ ...current, until: seq, hasSuspectSuccessor: isSuspect(current, file) })
      if (file) lifetimes.push({ ...file, version: seq + 1, until: null })
    }
    if (lifetimes.length > 0) yield lifetimes
  }
}

function storedOf({ path, blob, size, hashes, stat, linkname }: DriveFile): Stored {
  return { path, blob, size, hashes, mtime: stat?.mtime, linkname: linkname ?? undefined }
}

function isSuspect(earlier: Stored, later: Stored | null): boolean {
  if (!later?.blob || earlier.size !== later.size || !mayBeSameTime(earlier.mtime, later.mtime))
    return false
  // The same content, stored again, is how a file is mended.
  return (
    Boolean(difference(earlier, later)) ||
    sharedAlgorithms(earlier.hashes, later.hashes).length === 0
  )
}
