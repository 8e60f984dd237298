// A new MANIFEST for the tables and blob files that are in db/, in the format of RocksDB's
// db/version_edit.cc. It serves for reading only: every table goes in level 0, and claims every key.
import lazy from '../../util/lazy.cjs'
import { toLog } from './log.js'

const TAG = {
  comparator: 1,
  logNumber: 2,
  nextFileNumber: 3,
  lastSequence: 4,
  newTable: 103,
  columnFamily: 200,
  addColumnFamily: 201,
  newBlobFile: 400
}
const TABLE_FIELD = { end: 1, oldestBlobFile: 4, epoch: 13 }

/** Above any file number or sequence number that a database reaches. */
const BEYOND = 2 ** 52
/** A key, and then a sequence number of 0 with the type of a value. */
const FIRST_KEY = Buffer.from('000100000000000000', 'hex')
const LAST_KEY = Buffer.from('ff0100000000000000', 'hex')

export interface Table {
  readonly name: string
  readonly size: number
  /** The sequence number of its newest record. */
  readonly sequence: number
}

/** Numbers as varints, and text or bytes after their length. */
function encode(...fields: readonly (number | string | Buffer)[]): Buffer {
  const { varint } = lazy.protobuf()
  const parts = fields.map((field) =>
    typeof field === 'number'
      ? varint.encode(field, Buffer.alloc(varint.encodingLength(field)), 0)
      : Buffer.concat([encode(field.length), Buffer.from(field)])
  )
  return Buffer.concat(parts)
}

export function manifestFor(
  tables: readonly Table[],
  blobFiles: readonly string[]
): Promise<Buffer> {
  const comparator = [TAG.comparator, 'leveldb.BytewiseComparator']
  const corestore = [TAG.columnFamily, 1]
  const blobNumbers = blobFiles.map((name) => parseInt(name)).sort((a, b) => a - b)
  // RocksDB forgets the blob files that are older than any that a table links to.
  const link = blobNumbers[0] ? [TABLE_FIELD.oldestBlobFile, encode(blobNumbers[0])] : []
  const oldestFirst = tables.toSorted(
    (a, b) => a.sequence - b.sequence || parseInt(a.name) - parseInt(b.name)
  )

  const newBlobFile = (number: number): Buffer =>
    // Counts of its blobs and bytes, which nothing reads, and no checksum.
    encode(...corestore, TAG.newBlobFile, number, 1, 1, '', '', 0)
  function newTable({ name, size, sequence }: Table, age: number): Buffer {
    const level = 0
    const table = [level, parseInt(name), size, FIRST_KEY, LAST_KEY, 0, sequence]
    const fields = [TABLE_FIELD.epoch, encode(age + 1), ...link, TABLE_FIELD.end]
    return encode(...corestore, TAG.newTable, ...table, ...fields)
  }
  return toLog([
    encode(...comparator),
    encode(...corestore, TAG.addColumnFamily, 'corestore', ...comparator),
    ...blobNumbers.map(newBlobFile),
    ...oldestFirst.map(newTable),
    encode(...corestore, TAG.logNumber, 0, TAG.nextFileNumber, BEYOND, TAG.lastSequence, BEYOND)
  ])
}
