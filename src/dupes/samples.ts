import type { Digested } from '../hash/hashes.js'
import { digestAll, type SourceFile } from '../source/source.js'
import { KiB } from '../util/bytes.js'
import { assertCount, HashesError, invalidArgument } from '../util/errors.js'

/** How large files are sampled, to tell most of them apart without reading them whole. */
export interface Sampling {
  /** How many slices, spread evenly from a file's start to its end. 0 turns sampling off. */
  readonly slices?: number
  /** The bytes in a slice. The default is 8192. */
  readonly sliceSize?: number
  /** Files smaller than this are read whole. */
  readonly wholeBelow?: number
}

export function withDefaults(sampling: Sampling): Required<Sampling> {
  const { slices = 4, sliceSize = 8 * KiB, wholeBelow = 100_000 } = sampling
  for (const [name, value] of Object.entries({ slices, sliceSize, wholeBelow }))
    assertCount(value, name)
  if (sliceSize === 0) throw invalidArgument('a slice needs at least one byte')
  return { slices, sliceSize, wholeBelow }
}

export function isSampled(size: number, sampling: Required<Sampling>): boolean {
  const { slices, sliceSize, wholeBelow } = sampling
  return slices > 0 && size >= wholeBelow && size > slices * sliceSize
}

/** A signature tells most different files of one size apart. It is not a hash of the file, and is never kept. */
export async function samplesOf(
  files: readonly SourceFile[],
  { slices, sliceSize }: Required<Sampling>,
  algorithm: string,
  signal?: AbortSignal
): Promise<(string | HashesError)[]> {
  const names = [algorithm]
  const requests = files.flatMap((file) =>
    Array.from({ length: slices }, (_, slice) => {
      const point = Math.floor((file.size! * slice) / Math.max(1, slices - 1))
      return {
        file,
        names,
        span: { start: Math.min(point, file.size! - sliceSize), length: sliceSize }
      }
    })
  )
  const digests = await digestAll(requests, { signal })
  return files.map((_, at) => {
    const own = digests.slice(at * slices, (at + 1) * slices)
    const failure = own.find((found) => found instanceof Error)
    return failure ?? own.map((found) => (found as Digested).hashes[algorithm]).join()
  })
}
