// A zip file's central directory, read by yauzl from a file of any source.
import { isUtf8 } from 'node:buffer'
import yauzl, { type Entry } from 'yauzl'
import { collect } from '../../util/async.js'
import { KiB } from '../../util/bytes.js'
import type { SourceFile } from '../source.js'

/** What is kept of an entry. yauzl's own would take several times the memory. */
export interface ZipEntry extends Pick<
  Entry,
  'compressedSize' | 'uncompressedSize' | 'compressionMethod' | 'relativeOffsetOfLocalHeader'
> {
  /** With `/` between its parts, and at the end of a folder's. */
  readonly name: string
  readonly crc32: string
  readonly mtime: number
  /** The Unix mode, or 0. */
  readonly mode: number
  readonly isEncrypted: boolean
}

// APPNOTE 4.4.2 and 4.4.4.
const MADE_ON_UNIX = 3
const UTF8_FLAG = 0x800
const READ_AHEAD = 256 * KiB

/** Where an entry's packed bytes start. */
export type Locate = (entry: ZipEntry) => Promise<number>

export async function readDirectory(file: SourceFile): Promise<[ZipEntry[], Locate]> {
  const reader = new SpanReader(file)
  // yauzl would refuse the whole zip over one member's name or size.
  const options = { autoClose: false, decodeStrings: false, validateEntrySizes: false }
  const zip = await yauzl.fromRandomAccessReaderPromise(reader, file.size ?? 0, options)
  const entries: ZipEntry[] = []
  for await (const entry of zip.eachEntry()) entries.push(summarize(entry))
  reader.stopReadingAhead()
  const locate = async (entry: object): Promise<number> =>
    (await zip.readLocalFileHeaderPromise(entry as Entry, { minimal: true })).fileDataStart
  return [entries, locate]
}

function summarize(entry: Entry): ZipEntry {
  const { compressedSize, uncompressedSize, compressionMethod, relativeOffsetOfLocalHeader } = entry
  const { generalPurposeBitFlag, fileNameRaw, extraFields } = entry
  // macOS and Linux tools write UTF-8 without saying so.
  const flags = generalPurposeBitFlag | (isUtf8(fileNameRaw) ? UTF8_FLAG : 0)
  return {
    name: yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false),
    crc32: entry.crc32.toString(16).padStart(8, '0'),
    mtime: entry.getLastModDate().getTime(),
    mode: entry.versionMadeBy >> 8 === MADE_ON_UNIX ? entry.externalFileAttributes >>> 16 : 0,
    isEncrypted: entry.isEncrypted(),
    compressedSize,
    uncompressedSize,
    compressionMethod,
    relativeOffsetOfLocalHeader
  }
}

/** yauzl asks for the directory a few bytes at a time, so this reads ahead until that is done. */
class SpanReader extends yauzl.RandomAccessReader {
  #ahead: { start: number; bytes: Buffer } | undefined = { start: 0, bytes: Buffer.alloc(0) }

  constructor(private readonly file: SourceFile) {
    super()
  }

  stopReadingAhead(): void {
    this.#ahead = undefined
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, count?: number) => void
  ): void {
    this.#bytesAt(position, length).then((bytes) => done(null, bytes.copy(buffer, offset)), done)
  }

  async #bytesAt(start: number, length: number): Promise<Buffer> {
    if (!this.#ahead) return this.#span(start, length)
    if (start < this.#ahead.start || start + length > this.#ahead.start + this.#ahead.bytes.length)
      this.#ahead = { start, bytes: await this.#span(start, Math.max(length, READ_AHEAD)) }
    return this.#ahead.bytes.subarray(start - this.#ahead.start).subarray(0, length)
  }

  async #span(start: number, wanted: number): Promise<Buffer> {
    const length = Math.max(0, Math.min(wanted, (this.file.size ?? 0) - start))
    return Buffer.concat(await collect(this.file.read({ span: { start, length } })))
  }
}
