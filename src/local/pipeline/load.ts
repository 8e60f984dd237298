import { copyInto, returnSlab, takeSlab } from '../../hash/workers/slabs.js'
import { sizeOfBatch } from '../../util/many-files.js'
import type { FileTask } from '../../util/progress.js'
import { READ_EXACTLY, type WholeRead } from './calls.js'
import { Disk, type RunBatch } from './disk.js'

// Small files that are known by their size alone, read whole and by the batch.

export interface Sought extends FileTask {
  readonly location: string
  readonly size: number
}

const LOADING = { job: READ_EXACTLY, run: loadBatch, sizeOf: ({ size }: Sought) => size }

/** Null for any that is not a regular file of its size, or that cannot be read. */
export function loadFiles(files: readonly Sought[]): Promise<(Buffer | null)[]> {
  return Disk.for().add(LOADING, files) as Promise<(Buffer | null)[]>
}

async function loadBatch(
  files: Sought[],
  run: RunBatch<WholeRead, boolean>
): Promise<(Buffer | null)[]> {
  const bytes = sizeOfBatch(files)
  const slab = takeSlab(bytes)
  let end = 0
  const reads = files.map(({ location, size }): WholeRead => [
    location,
    size,
    slab,
    (end += size) - size
  ])
  const outcomes = await run(reads, bytes)
  const copy = Buffer.allocUnsafe(bytes)
  copyInto(copy, 0, slab.subarray(0, bytes))
  returnSlab(slab)
  return reads.map(([, size, , start], at) =>
    outcomes[at] === true ? copy.subarray(start, start + size) : null
  )
}
