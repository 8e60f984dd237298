import type { Drive } from '../cores/drive.js'
import { parseEntry } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import { LISTING, readError, withWriteErrors } from '../cores/errors.js'
import type { Entry, EntryChange, Hyperbee, Hypercore, WaitOptions } from '../cores/types.js'
import { batches, withLock } from '../util/async.js'
import { isCount } from '../util/errors.js'

/** The state of the drive that an index describes. */
export interface Coverage {
  readonly version: number
  readonly fork: number
}

const COVERAGE_KEY = Buffer.of(0)
/** A hit is checked against the live entry anyway, so the start of a digest is enough. */
const PREFIX_BYTES = 8
/** Keys are sorted this many at a time: Hyperbee inserts sorted keys far faster. */
const SORT_CHANGES = 100_000
const KEYS_PER_APPEND = 2000

// Keys are built as Latin-1 strings, which sort as their bytes do and take far less memory.
function prefixOf(digest: string): string {
  return `\x01${Buffer.from(digest.padEnd(2 * PREFIX_BYTES, '0'), 'hex').toString('latin1', 0, PREFIX_BYTES)}`
}

function keysOf(entry: Entry | null): string[] {
  if (!entry) return []
  const path = Buffer.from(entry.key).toString('latin1')
  return Object.values(parseEntry(entry).hashes).map((digest) => prefixOf(digest) + path)
}

/** Paths by digest. It is derived from the drive, and only ever says where to look. */
export class HashIndex {
  readonly #bee: Hyperbee

  constructor(bee: Hyperbee) {
    this.#bee = bee
  }

  get core(): Hypercore {
    return this.#bee.core
  }

  /** The drive version that it covers, or null if it says nothing about the drive as it is now. */
  async versionFor(drive: Drive, options?: WaitOptions): Promise<number | null> {
    const node = await this.#bee.get(COVERAGE_KEY, options)
    const { version, fork } = JSON.parse(node?.value.toString() ?? '{}') as Partial<Coverage>
    return isCount(version) && fork === drive.core.fork && version <= drive.version ? version : null
  }

  async *pathsOf(digest: string, options?: WaitOptions): AsyncGenerator<string> {
    const prefix = prefixOf(digest)
    const range = { gte: Buffer.from(prefix, 'latin1'), lt: Buffer.from(`${prefix}\xff`, 'latin1') }
    // With any limit, Hyperbee does not read ahead.
    const keys = this.#bee.createReadStream(range, { ...options, limit: Number.MAX_SAFE_INTEGER })
    for await (const { key } of keys) yield key.toString('utf8', prefix.length)
  }

  /** Catches up with the drive. One update runs at a time. */
  update(drive: Drive, options: { rebuild?: boolean; signal?: AbortSignal }): Promise<void> {
    return withLock(drive.indexLock(), () => this.#catchUp(drive, options))
  }

  async #catchUp(
    drive: Drive,
    { rebuild, signal }: { rebuild?: boolean; signal?: AbortSignal }
  ): Promise<void> {
    const covered = rebuild ? null : await this.versionFor(drive, { wait: false }).catch(() => null)
    const target: Coverage = { version: drive.version, fork: drive.core.fork }
    if (covered === target.version) return

    const snapshot = drive.derive(drive.hyperdrive.checkout(target.version))
    try {
      // An update that was cut short has changed keys which no diff from `covered` would restore.
      const node = covered === null ? null : await this.#bee.get(COVERAGE_KEY)
      const intact = node?.seq === this.core.length - 1
      if (!intact && this.core.length > 0)
        await withWriteErrors(drive, this.core.truncate(node ? node.seq + 1 : 0))

      for await (const changes of batches(keyChanges(snapshot, covered, signal), SORT_CHANGES)) {
        const added = changes.flatMap(([added]) => added).sort()
        const removed = changes.flatMap(([, removed]) => removed).sort()
        await this.#write(drive, removed, 'del', signal)
        await this.#write(drive, added, 'put', signal)
      }
      await withWriteErrors(drive, this.#bee.put(COVERAGE_KEY, Buffer.from(JSON.stringify(target))))
    } finally {
      await snapshot.close()
    }
  }

  async #write(
    drive: Drive,
    keys: string[],
    action: 'put' | 'del',
    signal?: AbortSignal
  ): Promise<void> {
    for await (const group of batches(keys, KEYS_PER_APPEND)) {
      signal?.throwIfAborted()
      const batch = this.#bee.batch()
      try {
        for (const key of group) await batch[action](Buffer.from(key, 'latin1'))
        await withWriteErrors(drive, batch.flush())
      } finally {
        await batch.close()
      }
    }
  }
}

async function* keyChanges(
  drive: Drive,
  since: number | null,
  signal?: AbortSignal
): AsyncGenerator<[added: string[], removed: string[]]> {
  for await (const { left, right } of changesSince(drive, since, { wait: false })) {
    signal?.throwIfAborted()
    const now = keysOf(left)
    const before = keysOf(right)
    yield [now.filter((key) => !before.includes(key)), before.filter((key) => !now.includes(key))]
  }
}

/** What has changed since a version, or with null every entry. */
export async function* changesSince(
  drive: Drive,
  version: number | null,
  options: WaitOptions
): AsyncGenerator<EntryChange> {
  if (version === drive.version) return
  if (version === null) {
    for await (const { entry } of filesUnder(drive, '/', options))
      yield { left: entry!, right: null }
    return
  }
  try {
    yield* drive.hyperdrive.diff(version, '/', options)
  } catch (error) {
    throw readError(error, undefined, LISTING)
  }
}
