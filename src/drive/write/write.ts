import { storeBlob, type AroundAppend } from '../../cores/blocks/blob-writer.js'
import { storeDedupBlob } from '../../cores/blocks/dedup-writer.js'
import type { Drive } from '../../cores/drive.js'
import { writeEntry, writeInTurn } from '../../cores/entries/commit.js'
import { fileKeyOf } from '../../cores/entries/keys.js'
import type { BlobId, EntryValue } from '../../cores/types.js'
import { assertWritable, refuseIfUnwritable } from '../../cores/writable.js'
import { canonicalNames, needsSize } from '../../hash/algorithms.js'
import { assertSize, assertSizeKnown } from '../../hash/hasher.js'
import {
  assertAgrees,
  normalizeHashes,
  union,
  type Digested,
  type Hashes
} from '../../hash/hashes.js'
import { guardChunks } from '../../hash/stream-hasher.js'
import type { Stat } from '../../stat/codec.js'
import { hashesOf, statOf, withStat, type StatFields } from '../../stat/metadata.js'
import { markHandled } from '../../util/async.js'
import type { Bytes } from '../../util/bytes.js'
import { assertCount, HashesError, messageOf } from '../../util/errors.js'
import { Meter, type TaskOptions } from '../../util/progress.js'
import { newStat } from './new-stat.js'

/** Options of `put` and `createWriteStream`. */
export interface WriteOptions extends TaskOptions {
  /** The hashes to record, in place of the drive's. `[]` writes a plain entry. */
  readonly hashes?: readonly string[]
  /** Digests that the content must have, or nothing is committed. */
  readonly expect?: Readonly<Record<string, string | Uint8Array>>
  /** The length that the content must have. Git hashes need it on a stream. */
  readonly size?: number
  /** Milliseconds since 1970. */
  readonly mtime?: number
  /** Whether the file has the executable bit. */
  readonly executable?: boolean
  /** Any JSON. Hashes in it are computed again, and never believed. */
  readonly metadata?: unknown
  /** Hyperdrive's block-level de-duplication against the previous version. */
  readonly dedup?: boolean
}

/** A write's options, checked and fixed before any byte is stored. */
export interface WritePlan {
  readonly key: string
  readonly options: WriteOptions
  readonly expect: Hashes
  /** Everything to compute. */
  readonly names: readonly string[]
  /** The length for git's header. */
  readonly size: number | undefined
  valueFor(blob: BlobId, found: Digested): EntryValue
}

export function planWrite(
  path: string,
  defaults: readonly string[],
  options: WriteOptions
): WritePlan {
  const key = fileKeyOf(path)
  const wanted = options.hashes ? canonicalNames(options.hashes) : defaults
  const expect = normalizeHashes(options.expect ?? {}, key)
  const metadata = asJson(options.metadata, key)
  const attributes = { executable: Boolean(options.executable), mtime: options.mtime }
  assertCount(options.mtime, 'mtime', key)
  assertSizeKnown(union(wanted, Object.keys(expect)), options.size, key)

  const earlier = options.hashes || wanted.length === 0 ? null : statPassedBack({ metadata })
  const size = options.size ?? earlier?.size
  const recheck = Object.keys(hashesOf(earlier)).filter((n) => size !== undefined || !needsSize(n))
  return {
    key,
    options,
    expect,
    size,
    names: union(wanted, Object.keys(expect), recheck),
    valueFor: (blob, found) => ({
      executable: attributes.executable,
      linkname: null,
      blob,
      ...withStat(metadata, newStat(found, wanted, attributes, earlier))
    })
  }
}

/** Metadata as it will be stored. Hyperbee keeps its lock if a value fails to encode. */
export function asJson(metadata: unknown, path: string): unknown {
  try {
    return JSON.parse(JSON.stringify(metadata) ?? 'null')
  } catch (error) {
    const reason = `its metadata cannot be stored as JSON (${messageOf(error).split('\n')[0]})`
    throw new HashesError('INVALID_METADATA', reason, { path })
  }
}

/** The Stat in a value that the caller gave, which is only a claim. */
export function statPassedBack(given: StatFields): Stat | null {
  try {
    return statOf(given, '')
  } catch {
    return null
  }
}

/** Stores and hashes the same bytes in one pass. Nobody may change the chunks afterwards. */
export async function storeContent(
  drive: Drive,
  chunks: Bytes,
  { key, names, size, expect, options }: Omit<WritePlan, 'valueFor'>,
  around?: AroundAppend
): Promise<{ blob: BlobId; found: Digested }> {
  let found!: Digested
  const hashed = guardChunks(chunks, names, { size, limit: options.size }, (digested) => {
    assertSize(options.size, digested.size, key)
    assertAgrees(key, { hashes: expect }, digested)
    found = digested
  })
  const blob = await (options.dedup
    ? storeDedupBlob(drive, key, hashed, options.signal)
    : storeBlob(drive, hashed, options.signal, around))
  return { blob, found }
}

/** Commits content and hashes as one entry, or nothing. Its place among the writes is that of this call. */
export async function writeFile(drive: Drive, chunks: Bytes, plan: WritePlan): Promise<void> {
  const { key, options } = plan
  refuseIfUnwritable(drive, key)
  const meter = Meter.single(options, key, options.size)
  async function* metered(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      options.signal?.throwIfAborted()
      meter.onBytes(chunk.length)
      yield chunk
    }
  }
  const { committed } = await drive.contentQueue.add(async () => {
    await assertWritable(drive, key)
    const { blob, found } = await storeContent(drive, metered(), plan)
    options.signal?.throwIfAborted()
    // The entry takes its place in line before the next write may store its content.
    const commit = (): Promise<void> => writeEntry(drive, key, plan.valueFor(blob, found))
    return { committed: markHandled(writeInTurn(drive, commit)) }
  }, options.signal)
  await committed
  meter.done()
}
