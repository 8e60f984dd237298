// Listing a drive from its log. That reads every write, but needs none of the B-tree.
import { firstWhere } from '../../util/search.js'
import { SpillList } from '../../util/spill/list.js'
import { compareText, SpillSort } from '../../util/spill/sort.js'
import { forEachInTurns } from '../../util/turns.js'
import { FILES } from '../internals/encodings.js'
import { writesIn } from './writes.js'

/** In order. Keys are in Latin-1, which sorts as their bytes do. */
export type LastPuts = SpillList<readonly [key: string, seq: number]>

/**
 * What has been read of a checkout that is listed from the log. A batch writes the tree only as it is
 * at the end, so at a version inside one Hyperbee fails, or silently lists a part of the files.
 */
export interface Replay {
  puts?: LastPuts
  rot?: unknown
}

/** For each key that exists at `version`, in order, the last put that `get` gives. */
export async function lastPuts(
  version: number,
  get: (seq: number) => Promise<Buffer | null>
): Promise<LastPuts> {
  const writes = new SpillSort<[key: string, seq: number, isPut: boolean]>(
    (a, b) => compareText(a[0], b[0]) || b[1] - a[1]
  )
  for await (const { seq, key, value } of writesIn(version, get))
    writes.add([Buffer.from(FILES + key).toString('latin1'), seq, Boolean(value)])
  const puts: LastPuts = new SpillList()
  let previous: string | undefined
  await forEachInTurns(writes, ([key, seq, isPut]) => {
    if (isPut && key !== previous) puts.push([key, seq])
    previous = key
  })
  return puts
}

/** The puts with keys from `gte` up to but without `lt`. */
export function putsBetween(
  puts: LastPuts,
  gte: Buffer,
  lt: Buffer
): Iterable<readonly [string, number]> {
  return puts.slice(countBefore(puts, gte), countBefore(puts, lt))
}

function countBefore(puts: LastPuts, bound: Buffer): number {
  const key = bound.toString('latin1')
  return firstWhere(puts.length, (at) => puts.at(at)![0] >= key)
}
