// The checksums of RocksDB's tables, in format version 6 (table/format.cc). Rot in a record that no
// lookup needs, such as an outdated one, still fails the next compaction and every write after it.
import { open, type FileHandle } from 'node:fs/promises'
import { join } from 'node:path'
import { RotError } from '../../cores/damage.js'
import { closeAfter } from '../../util/async.js'
import { MiB } from '../../util/bytes.js'
import { codeOf, fileError, unlessAbsent } from '../../util/errors.js'
import lazy from '../../util/lazy.cjs'
import type { Database } from './database.js'
import { listedTables } from './lost-tables.js'

const FOOTER = { length: 53, checksumType: 0, salt: 9, metaindexSize: 13, version: 41 }
const XXH3 = 4
/** After each block: how it is compressed (1 byte), and its checksum (4). */
const TRAILER = 5
const READ_AHEAD = 4 * MiB

interface Extent {
  readonly offset: number
  readonly size: number
}

/** The first rot in any table of a database. */
export async function tableRot(
  database: Database,
  signal?: AbortSignal
): Promise<RotError | undefined> {
  for (const { number } of await listedTables(database)) {
    const name = `${String(number).padStart(6, '0')}.sst`
    // One that has gone was compacted by a writer, which has read all of it.
    const file = await unlessAbsent(database.path, open(join(database.filesPath, name)))
    try {
      if (file) await closeAfter(file, () => checkTable(file, name, signal))
    } catch (error) {
      if (error instanceof RotError) return error
      if (codeOf(error) === 'EIO') return new RotError(`db/${name} cannot be read from the disk`)
      throw fileError(error, database.path)
    }
  }
  return undefined
}

async function checkTable(file: FileHandle, name: string, signal?: AbortSignal): Promise<void> {
  const read = readingAhead(file)
  const end = (await file.stat()).size - FOOTER.length
  const footer = await read(end, FOOTER.length)
  // RocksDB has checked the footer as it opened the table.
  if (footer[FOOTER.checksumType] !== XXH3 || footer.readUInt32LE(FOOTER.version) !== 6) return
  const salt = footer.readUInt32LE(FOOTER.salt)
  const xxh3 = await (await import('hash-wasm')).createXXHash3()

  async function checked({ offset, size }: Extent): Promise<Buffer> {
    signal?.throwIfAborted()
    const bytes = await read(offset, size + TRAILER)
    if (bytes.length === size + TRAILER) {
      const digest = parseInt(xxh3.init().update(bytes.subarray(0, size)).digest().slice(8), 16)
      const ofContent = digest ^ Math.imul(bytes[size]!, 0x6b9083d9)
      const ofPlace = salt && salt ^ (offset + Math.floor(offset / 2 ** 32))
      if ((ofContent + ofPlace) >>> 0 === bytes.readUInt32LE(size + 1))
        return bytes.subarray(0, size)
    }
    throw new RotError(`db/${name} fails its checksum`)
  }

  const size = footer.readUInt32LE(FOOTER.metaindexSize)
  const metaindex = await checked({ offset: end - TRAILER - size, size })
  for (const part of entriesOf(metaindex, { hasValueLengths: true })) {
    const block = await checked(part)
    if (part.key !== 'rocksdb.index') continue
    for (const data of entriesOf(block, { hasValueLengths: false })) await checked(data)
  }
}

/** The blocks that an index points at. Each of its entries is a restart point, and so is whole. */
function* entriesOf(
  block: Buffer,
  { hasValueLengths }: { readonly hasValueLengths: boolean }
): Generator<Extent & { readonly key: string }> {
  const { varint } = lazy.protobuf()
  const count = block.readUInt32LE(block.length - 4)
  let at = 0
  function number(): number {
    const value = varint.decode(block, at)
    at += varint.decode.bytes
    return value
  }
  while (at < block.length - 4 * (count + 1)) {
    const [, keyLength] = [number(), number(), hasValueLengths && number()]
    const key = block.toString('latin1', at, (at += keyLength))
    yield { key, offset: number(), size: number() }
  }
}

/** Blocks are small and follow each other, and on a share each read is a round trip. */
function readingAhead(file: FileHandle): (start: number, length: number) => Promise<Buffer> {
  let held = { start: 0, bytes: Buffer.alloc(0) }
  return async (start, length) => {
    if (start < held.start || start + length > held.start + held.bytes.length) {
      const room = Buffer.allocUnsafe(Math.max(length, READ_AHEAD))
      const { bytesRead } = await file.read(room, 0, room.length, start)
      held = { start, bytes: room.subarray(0, bytesRead) }
    }
    return held.bytes.subarray(start - held.start, start - held.start + length)
  }
}
