import type { Drive } from '../cores/drive.js'
import { parseEntry } from '../cores/entries/file.js'
import { filesUnder } from '../cores/entries/listing.js'
import { LISTING, readError } from '../cores/errors.js'
import type { Entry, EntryChange, Hyperbee, Hypercore, WaitOptions } from '../cores/types.js'
import { withWriteErrors } from '../cores/writable.js'
import { closeAfter, withLock } from '../util/async.js'
import { batches } from '../util/batches.js'
import { HashesError, isCount } from '../util/errors.js'
import { counting, type TaskOptions } from '../util/progress.js'
import { compareText, SpillSort } from '../util/spill/sort.js'
import { isTurnDue, nextTurn } from '../util/turns.js'

/** The state of the drive that an index describes. */
export interface Coverage {
  readonly version: number
  readonly fork: number
}

const COVERAGE_KEY = Buffer.of(0)
/** A hit is checked against the live entry anyway, so the start of a digest is enough. */
const PREFIX_BYTES = 8
const KEYS_PER_APPEND = 2000
const STEPS_AHEAD = 32

// Keys are built as Latin-1 strings, which sort as their bytes do and take far less memory.
function prefixOf(digest: string): string {
  return `\x01${Buffer.from(digest.padEnd(2 * PREFIX_BYTES, '0'), 'hex').toString('latin1', 0, PREFIX_BYTES)}`
}

function keysOf(entry: Entry | null): string[] {
  if (!entry) return []
  const path = Buffer.from(entry.key).toString('latin1')
  return Object.values(parseEntry(entry).hashes).map((digest) => prefixOf(digest) + path)
}

interface UpdateOptions extends TaskOptions {
  readonly rebuild?: boolean
}

/** It fails with `WRITE_CONFLICT` if anything but the steps before it has changed the index. */
export type IndexStep = (index: HashIndex) => Promise<void>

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
  update(drive: Drive, options: UpdateOptions): Promise<void> {
    return withLock(drive.indexLock(), async () => {
      for await (const steps of HashIndex.plan(this, drive, options)) {
        for (const step of steps) {
          options.signal?.throwIfAborted()
          await withWriteErrors(drive, step(this))
        }
      }
    })
  }

  /**
   * The steps that bring an index, or with null a new one, up to the drive. Planning only reads, and
   * each step is short and may be given the same index in another opening of the store.
   */
  static async *plan(
    from: HashIndex | null,
    drive: Drive,
    options: UpdateOptions
  ): AsyncGenerator<IndexStep[]> {
    const known = options.rebuild
      ? null
      : from?.versionFor(drive, { wait: false }).catch(() => null)
    const covered = (await known) ?? null
    const target: Coverage = { version: drive.version, fork: drive.core.fork }
    if (covered === target.version) return
    const coverage = from && covered !== null ? await from.#bee.get(COVERAGE_KEY) : null
    const sound = coverage ? coverage.seq + 1 : 0

    const stateOf = (index: HashIndex | null): string =>
      `${index?.core.fork ?? 0} ${index?.core.length ?? 0}`
    let expected = stateOf(from)
    const step =
      (write: (bee: Hyperbee) => Promise<void>): IndexStep =>
      async (index) => {
        if (stateOf(index) !== expected)
          throw new HashesError('WRITE_CONFLICT', 'its index was changed by another process')
        await write(index.#bee)
        expected = stateOf(index)
      }

    // An update that was cut short has changed keys which no diff from `covered` would restore.
    const steps = (from?.core.length ?? 0) > sound ? [step(({ core }) => core.truncate(sound))] : []
    const snapshot = drive.derive(drive.hyperdrive.checkout(target.version))
    const changes = await closeAfter(snapshot, () => keyChanges(snapshot, covered, options))
    const count = counting(options, 'indexing', changes.del.length + changes.put.length)
    for (const action of ['del', 'put'] as const) {
      for await (const keys of batches(changes[action], KEYS_PER_APPEND)) {
        steps.push(step((bee) => writeKeys(bee, action, keys).then(() => count(keys.length))))
        if (steps.length === STEPS_AHEAD) yield steps.splice(0)
        if (isTurnDue()) await nextTurn()
      }
    }
    yield [...steps, step((bee) => bee.put(COVERAGE_KEY, Buffer.from(JSON.stringify(target))))]
  }
}

async function writeKeys(bee: Hyperbee, action: 'put' | 'del', keys: string[]): Promise<void> {
  const batch = bee.batch()
  await closeAfter(batch, async () => {
    for (const key of keys) await batch[action](Buffer.from(key, 'latin1'))
    await batch.flush()
  })
}

/** Hyperbee inserts keys in linear time only if they are sorted as a whole. */
async function keyChanges(
  drive: Drive,
  since: number | null,
  options: TaskOptions
): Promise<Record<'put' | 'del', SpillSort<string>>> {
  const changes = { put: new SpillSort(compareText), del: new SpillSort(compareText) }
  const count = counting(options, 'listing')
  for await (const { left, right } of changesSince(drive, since, { wait: false })) {
    options.signal?.throwIfAborted()
    const now = keysOf(left)
    const before = keysOf(right)
    for (const key of now) if (!before.includes(key)) changes.put.add(key)
    for (const key of before) if (!now.includes(key)) changes.del.add(key)
    count()
  }
  return changes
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
