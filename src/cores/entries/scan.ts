import { collect, noop } from '../../util/async.js'
import { batches } from '../../util/batches.js'
import { BATCH_FILES } from '../../util/many-files.js'
import type { Drive } from '../drive.js'
import { betweenWrites } from '../internals/bee-batch.js'
import { FILES } from '../internals/encodings.js'
import { Interruptions } from '../peers/interruptions.js'
import type { Entry, KeyRange, WaitOptions } from '../types.js'
import { Tree, type Gap, type ScanOptions } from './tree.js'

const BATCH_PAGE = 64
export type ScanRange = Pick<KeyRange, 'gte' | 'lt'>

/**
 * The entries with keys from `gte` up to but without `lt`, in order and in batches. Except in a batch
 * of writes, they are as of now.
 */
export async function* scan(
  given: Drive,
  range: ScanRange,
  options: ScanOptions
): AsyncGenerator<(Entry | Gap)[], void> {
  const drive = given.readFrom
  if (drive.isBatch) return yield* scanBatch(drive, range, options)
  // A remote drive's length may not be known yet.
  if (drive.version > drive.core.length || drive.version < 2) {
    const { wait, timeout } = options
    yield* batches(drive.hyperdrive.entries(range, { wait, timeout }), 1)
    return
  }
  const core = drive.core.snapshot()
  // Closing a session ends what it waits for, and nothing else would close this one.
  const stopListening = Interruptions.of(drive.core).onClose(() => void core.close().catch(noop))
  try {
    const { version } = drive
    await core.ready()
    const gte = Buffer.from(FILES + (range.gte ?? ''))
    const lt = Buffer.from(range.lt === undefined ? 'files\x01' : FILES + range.lt)
    const tree = new Tree(core, version, gte, lt, options)
    // What comes from peers is passed on as it arrives.
    const most = options.wait !== false && core.contiguousLength < version ? 1 : BATCH_FILES
    yield* drive.replay ? batches(tree.replay(drive.replay), most) : tree.walk(most)
  } finally {
    stopListening()
    await core.close()
  }
}

/** A batch's entries are not in the core yet, and its tree changes in place, so each page starts anew. */
async function* scanBatch(
  { hyperdrive }: Drive,
  { gte, lt }: ScanRange,
  { wait, timeout }: WaitOptions
): AsyncGenerator<Entry[], void> {
  for (let from = gte; ;) {
    const page = await betweenWrites(hyperdrive.db, () =>
      collect(hyperdrive.entries({ gte: from, lt }, { wait, timeout, limit: BATCH_PAGE }))
    )
    if (page.length > 0) yield page
    if (page.length < BATCH_PAGE) return
    from = `${page.at(-1)!.key}\0`
  }
}
