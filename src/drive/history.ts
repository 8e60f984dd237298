import { getBlock } from '../cores/blocks/get-block.js'
import { isRot } from '../cores/damage.js'
import { Drive } from '../cores/drive.js'
import { parseEntry } from '../cores/entries/file.js'
import { isAtOrBelow, keyOf } from '../cores/entries/keys.js'
import { writesIn } from '../cores/entries/writes.js'
import { notStoredError, readError } from '../cores/errors.js'
import { Prover } from '../cores/proof/prover.js'
import type { Hashes } from '../hash/hashes.js'
import type { HashedDrive } from './hashed-drive.js'
import { localSize } from './list.js'

/** One write in a drive's history. */
export interface Change {
  /** The first version of the drive that has this change. */
  readonly version: number
  /** In the drive. */
  readonly path: string
  /** Whether the entry was written or removed. */
  readonly change: 'put' | 'del'
  /** Null for a deletion. */
  readonly size: number | null
  /** Those that the entry recorded. */
  readonly hashes: Hashes
  /** Where a symlink pointed. */
  readonly linkname?: string
  /** When the store got that version, in ISO 8601, if its record of events tells. */
  readonly time?: string
}

const HISTORY = "the drive's history"

/** The changes at and below `path`, oldest first. Over damage it gives the rest, and then fails. */
export async function* history(
  hashed: HashedDrive,
  path = '/',
  { signal }: { readonly signal?: AbortSignal } = {}
): AsyncGenerator<Change> {
  const drive = Drive.of(hashed)
  await drive.ready()
  const root = keyOf(path)
  const prover = new Prover(drive.core)
  let rot: unknown
  async function stored(seq: number): Promise<Buffer | null> {
    try {
      const block = await getBlock(drive.core, seq, { wait: false })
      if (block) return await prover.prove(seq, block).then(() => block)
    } catch (error) {
      if (!isRot(error)) throw readError(error, undefined, HISTORY)
      rot ??= error
      return null
    }
    throw notStoredError(undefined, HISTORY)
  }

  for await (const { seq, key, value } of writesIn(drive.version, stored, signal)) {
    if (!isAtOrBelow(key, root)) continue
    const made = { version: seq + 1, path: key }
    if (!value) {
      yield { ...made, change: 'del', size: null, hashes: {} }
      continue
    }
    const file = parseEntry({ seq, key, value })
    const size = file.size ?? (await localSize(drive, file)) ?? null
    yield {
      ...made,
      change: 'put',
      size,
      hashes: file.hashes,
      ...(file.linkname && { linkname: file.linkname })
    }
  }
  if (rot) throw readError(rot, undefined, `a part of ${HISTORY}`)
}
