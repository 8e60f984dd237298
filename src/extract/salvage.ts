import { locateSpan, ownRange, requireBlobs } from '../cores/blocks/blobs.js'
import type { BlockRange } from '../cores/blocks/block-set.js'
import { readRanges } from '../cores/blocks/range-reader.js'
import { readContent } from '../cores/content/content.js'
import type { Hypercore } from '../cores/core-types.js'
import { isRot } from '../cores/damage.js'
import { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { requireFile } from '../cores/entries/resolve.js'
import { readError } from '../cores/errors.js'
import { provedBlock, proveEntry } from '../cores/proof/proved-block.js'
import { storedTree } from '../cores/proof/prover.js'
import { sized } from '../drive/read.js'
import { assertAgrees, type Digested } from '../hash/hashes.js'
import { guardChunks } from '../hash/stream-hasher.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import { BLOCK_IN_PLACE, isCutAsInPlace } from '../store/in-place/files.js'
import { concurrently, drain, noop } from '../util/async.js'

/** A part of a file that could not be proved. */
export interface SalvageGap {
  /** Its first byte, counted from 0. */
  readonly start: number
  /** In bytes. */
  readonly length: number
}

/** Options of `salvage`. */
export interface SalvageOptions {
  /** Told of each gap, in order. A file without any is whole, and has been compared with its hashes. */
  readonly onGap?: (gap: SalvageGap) => void
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
}

/** A file's content, with zeros in the place of each block that is not what was signed. No peer is asked. */
export function salvage(
  input: DriveInput,
  path: string,
  { onGap, signal }: SalvageOptions = {}
): AsyncGenerator<Uint8Array> {
  return fromDrive(input, { readOnly: true, onDamage: noop }, async function* (hashed) {
    const drive = Drive.of(hashed)
    const here = { wait: false, signal }
    const found = await requireFile(drive, path, here)
    await proveEntry(drive, found)
    if (found.problem) throw found.problem
    const file = await sized(drive, found, here)
    let isWhole = true
    let digested!: Digested
    const chunks = withGapsFilled(piecesOf(drive, file, signal), (gap) => {
      isWhole = false
      onGap?.(gap)
    })
    const names = Object.keys(file.hashes)
    yield* guardChunks(chunks, names, { size: file.size }, (all) => (digested = all))
    if (isWhole) assertAgrees(file.path, file, digested)
  })
}

/** Each block that is proved, and for one that is not, its size. */
async function* piecesOf(
  drive: Drive,
  file: DriveFile & Digested,
  signal?: AbortSignal
): AsyncGenerator<Buffer | number> {
  const { path, blob, size } = file
  const here = { wait: false, signal }
  const blobs = await requireBlobs(drive, path, here)
  const { core } = blobs
  const unlessRot = (error: unknown): null => {
    if (isRot(error)) return null
    throw readError(error, path)
  }
  // The map says where each block belongs, so nothing can be placed without it.
  if (blob!.blockMap)
    await drain(
      readRanges(core, [ownRange(blob!)], path, here, (index) => provedBlock(drive, core, index))
    )
  const { ranges } = await locateSpan(blobs, blob!, path, here)
  // Content that was never here, or was pruned, is no damage. A plain read says which it is.
  if (size > 0 && !(await hasAny(core, ranges))) await drain(readContent(drive, file, here))

  const tree = await storedTree(core)
  async function read(index: number): Promise<Buffer | number | undefined> {
    const block = await provedBlock(drive, core, index).catch(unlessRot)
    return block ?? (await tree?.leaf(index).catch(unlessRot))?.size
  }
  let left = size
  for await (const piece of concurrently(indexesOf(ranges), read, { limit: 48, signal })) {
    // Without a block's size, the place of all that follows it is unknown.
    const known = piece ?? (isCutAsInPlace(blob!) ? Math.min(BLOCK_IN_PLACE, left) : left)
    left -= typeof known === 'number' ? known : known.length
    yield known
    if (left <= 0) return
  }
}

function* indexesOf(ranges: readonly BlockRange[]): Generator<number> {
  for (const { start, end } of ranges) for (let index = start; index < end; index++) yield index
}

async function hasAny(core: Hypercore, ranges: readonly BlockRange[]): Promise<boolean> {
  for (const index of indexesOf(ranges)) if (await core.has(index)) return true
  return false
}

/** Neighbouring gaps are told as one. */
async function* withGapsFilled(
  pieces: AsyncIterable<Buffer | number>,
  onGap: (gap: SalvageGap) => void
): AsyncGenerator<Buffer> {
  let [position, length] = [0, 0]
  function endGap(): void {
    if (length > 0) onGap({ start: position - length, length })
    length = 0
  }
  for await (const piece of pieces) {
    if (typeof piece !== 'number') {
      endGap()
      position += piece.length
      yield piece
      continue
    }
    position += piece
    length += piece
    for (let rest = piece; rest > 0; rest -= BLOCK_IN_PLACE)
      yield Buffer.alloc(Math.min(rest, BLOCK_IN_PLACE))
  }
  endGap()
}
