// The format of RocksDB's write-ahead logs and manifests. A record has a CRC (4 bytes), a length (2)
// and a type (1), and none crosses a 32 KiB boundary.
import { loadEngines } from '../../hash/hasher.js'
import { KiB } from '../../util/bytes.js'

const LOG_BLOCK = 32 * KiB
export const LOG_HEADER = 7
const TYPE = { full: 1, last: 4 }

interface LogRecord {
  readonly start: number
  readonly end: number
}

function* recordsIn(log: Buffer): Generator<LogRecord> {
  for (let block = 0; block < log.length; block += LOG_BLOCK) {
    const limit = Math.min(block + LOG_BLOCK, log.length)
    for (let start = block; start + LOG_HEADER <= limit;) {
      const end = start + LOG_HEADER + log.readUInt16LE(start + 4)
      if (log[start + 6] === 0 || end > limit) break
      yield { start, end }
      start = end
    }
  }
}

/** RocksDB's masked CRC-32C, as the four bytes that it stores. */
export async function maskedCrc(bytes: Uint8Array): Promise<Buffer> {
  const engines = await loadEngines(['crc32c'])
  const crc = parseInt(engines.digest(bytes).crc32c!, 16)
  const masked = Buffer.alloc(4)
  masked.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0)
  return masked
}

function crcOf(log: Buffer, { start, end }: LogRecord): Promise<Buffer> {
  return maskedCrc(log.subarray(start + 6, end))
}

export function endsWhole(log: Buffer): boolean {
  const last = [...recordsIn(log)].at(-1)
  return last?.end === log.length && Object.values(TYPE).includes(log[last.start + 6]!)
}

/** Makes every CRC fit. A flipped bit then costs one block, and not a batch of hundreds. */
export async function fixChecksums(log: Buffer): Promise<Buffer> {
  for (const record of recordsIn(log)) log.set(await crcOf(log, record), record.start)
  return log
}

/** Where the last damaged stretch starts. A last record that is cut short is what a kill leaves. */
export async function lastDamageIn(log: Buffer): Promise<number | undefined> {
  let damage: number | undefined
  let end = 0
  for (const record of recordsIn(log)) {
    if (record.start - end >= LOG_HEADER) damage = end
    const stored = log.subarray(record.start, record.start + 4)
    if (!stored.equals(await crcOf(log, record))) damage = record.start
    end = record.end
  }
  const blockLeft = LOG_BLOCK - (end % LOG_BLOCK)
  const tail = log.subarray(blockLeft < LOG_HEADER ? end + blockLeft : end)
  const isTorn = tail.length < LOG_HEADER || (tail[6] !== 0 && tail.length < LOG_BLOCK)
  return isTorn ? damage : end
}

/** A log of short records. A reader passes over the zeros that fill up each block. */
export function toLog(payloads: readonly Buffer[]): Promise<Buffer> {
  const parts: Buffer[] = []
  let room = LOG_BLOCK
  for (const payload of payloads) {
    const record = Buffer.concat([Buffer.alloc(LOG_HEADER), payload])
    record.writeUInt16LE(payload.length, 4)
    record[6] = TYPE.full
    if (record.length > room) {
      parts.push(Buffer.alloc(room))
      room = LOG_BLOCK
    }
    parts.push(record)
    room -= record.length
  }
  return fixChecksums(Buffer.concat(parts))
}
