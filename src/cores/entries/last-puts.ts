// Listing a drive from its log. That reads every write, but needs none of the B-tree.
import { FILES } from '../internals/encodings.js'
import { writesIn } from './writes.js'

export type LastPuts = (readonly [key: Buffer, seq: number])[]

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
  const seqs = new Map<string, number>()
  for await (const { seq, key, value } of writesIn(version, get)) {
    if (value) seqs.set(key, seq)
    else seqs.delete(key)
  }
  return [...seqs]
    .map(([key, seq]) => [Buffer.from(FILES + key), seq] as const)
    .sort(([a], [b]) => a.compare(b))
}
