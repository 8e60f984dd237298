import type { Drive } from '../cores/drive.js'
import { filesUnder } from '../cores/entries/listing.js'
import type { Head } from '../cores/internals/storage.js'
import { laterFork } from '../cores/proof/fork.js'
import type { Hypercore } from '../cores/types.js'
import type { SeenHead } from '../store/lineage.js'

const PADDING_PER_APPEND = 10_000

/**
 * Goes on without the heads that a drive lacks. A later fork tells clones to drop what they have
 * beyond this store, where they would otherwise refuse it.
 */
export async function startNewFork(
  drive: Drive,
  lacking: readonly SeenHead[],
  { signal, onNote }: { readonly signal?: AbortSignal; readonly onNote?: (note: string) => void }
): Promise<void> {
  const content = drive.blobs!.core
  const stored = content.length
  const lackedBy = (core: Hypercore): Head[] =>
    lacking.filter(({ key }) => key.equals(core.key)).map(({ head }) => head)
  function fork(core: Hypercore): Promise<void> {
    const latest = Math.max(core.fork, ...lackedBy(core).map(({ fork }) => fork))
    return core.truncate(core.length, { fork: laterFork(latest) })
  }

  await fork(drive.core)
  for await (const { path, blob } of filesUnder(drive, '/', { wait: false })) {
    if (!blob?.blockLength || blob.blockOffset + blob.blockLength <= stored) continue
    await drive.hyperdrive.del(path)
    onNote?.(`${path}: was removed, since its content is lost`)
  }
  await fork(content)

  // The history still points at the lost blocks, so new content must not get their numbers.
  // The padding is kept: a clone finds where the forks part only in blocks that its peer has.
  const end = Math.max(stored, ...lackedBy(content).map(({ length }) => length))
  while (content.length < end) {
    signal?.throwIfAborted()
    const count = Math.min(end - content.length, PADDING_PER_APPEND)
    await content.append(Array.from({ length: count }, () => Buffer.alloc(0)))
  }
}
