import { openBlobs, runsOf } from '../cores/blocks/blob-reader.js'
import type { Run } from '../cores/blocks/block-set.js'
import { entryAt, inspect } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import type { Hypercore, Hyperdrive } from '../cores/types.js'

const overlap = (a: Run, b: Run): boolean => a.start < b.end && b.start < a.end

/** Hyperdrive's `clear`, except that blocks which another entry points at are kept. */
export async function clearUnshared(
  drive: Hyperdrive,
  path: string,
  options?: { diff?: boolean } | null
): Promise<{ blocks: number } | null> {
  const nothing = options?.diff ? { blocks: 0 } : null
  const entry = await entryAt(drive, path, { wait: false }).catch(() => null)
  const file = entry && inspect(entry)
  const blobs = file?.blob && (await openBlobs(drive, { wait: false }))
  if (!blobs) return nothing

  const own = await runsOf(drive, file)
  // A reader can download again what it clears, so it looks only at the entries that it has.
  for await (const other of filesUnder(drive, '/', { wait: false, storedOnly: !drive.writable })) {
    if (other.path === file.path) continue
    const runs = await runsOf(drive, other)
    if (runs.some((run) => own.some((ownRun) => overlap(run, ownRun)))) return nothing
  }
  // By its blocks and not by its path, which may name another blob by now.
  let blocks = 0
  for (const run of own) {
    if (nothing) blocks += await countStored(blobs.core, run)
    await blobs.core.clear(run.start, run.end)
  }
  return nothing && { blocks }
}

async function countStored(core: Hypercore, { start, end }: Run): Promise<number> {
  let count = 0
  for (let index = start; index < Math.min(end, core.length); index++) {
    if (await core.has(index)) count++
  }
  return count
}
