// A zip file's central directory, read by yauzl from a file of any source.
import { isAscii, isUtf8 } from 'node:buffer'
import yauzl, { type Entry } from 'yauzl'
import { collect } from '../../util/async.js'
import { KiB } from '../../util/bytes.js'
import type { SourceFile } from '../source.js'
import { ENTRY, findBounds, hasMark, type Bounds } from './bounds.js'

/** What is kept of an entry. yauzl's own would take several times the memory. */
export interface ZipEntry extends Pick<
  Entry,
  'compressedSize' | 'uncompressedSize' | 'compressionMethod' | 'relativeOffsetOfLocalHeader'
> {
  /** With `/` between its parts, and at the end of a folder's. */
  readonly name: string
  /** The bytes of the name, where they may be in any code page. */
  readonly legacyName: Buffer | undefined
  readonly crc32: string
  readonly mtime: number
  /** The Unix mode, or 0. */
  readonly mode: number
  readonly isEncrypted: boolean
}

// APPNOTE 4.4.2 and 4.4.4.
const MADE_ON_UNIX = 3
const UTF8_FLAG = 0x800
const DOS_FOLDER = 0x10
const UNIX_FOLDER = 0o04
const ENTRY_LENGTH = 46
const READ_AHEAD = 256 * KiB

/** Where an entry's packed bytes start. */
export type Locate = (entry: ZipEntry) => Promise<number>

export async function readDirectory(file: SourceFile): Promise<[ZipEntry[], Locate]> {
  const reader = new SpanReader(file)
  const { start, end, directory } = await reader.findBounds()
  // yauzl would refuse the whole zip over one member's name or size.
  const options = { autoClose: false, decodeStrings: false, validateEntrySizes: false }
  const zip = await yauzl.fromRandomAccessReaderPromise(reader, end - start, options)
  const entries: ZipEntry[] = []
  let next = directory
  for await (const entry of zip.eachEntry()) {
    entries.push(summarize(entry))
    next += ENTRY_LENGTH + entry.fileNameLength + entry.extraFieldLength + entry.fileCommentLength
  }
  if (await hasMark(reader.bytesAt, next, ENTRY))
    throw new Error('it has more members than it says')
  reader.stopReadingAhead()
  const isLegacy = entries.some(({ legacyName }) => legacyName && !isUtf8(legacyName))
  const locate = async (entry: object): Promise<number> =>
    start + (await zip.readLocalFileHeaderPromise(entry as Entry, { minimal: true })).fileDataStart
  return [isLegacy ? entries.map(inDefaultCodePage) : entries, locate]
}

function summarize(entry: Entry): ZipEntry {
  const { compressedSize, uncompressedSize, compressionMethod, relativeOffsetOfLocalHeader } = entry
  const isFromUnix = entry.versionMadeBy >> 8 === MADE_ON_UNIX
  const mode = isFromUnix ? entry.externalFileAttributes >>> 16 : 0
  const { name, legacyName } = nameOf(entry, isFromUnix)
  const type = mode >> 12
  const isMarked = type ? type === UNIX_FOLDER : (entry.externalFileAttributes & DOS_FOLDER) !== 0
  return {
    name: isMarked && uncompressedSize === 0 ? name.replace(/[^/]$/, '$&/') : name,
    legacyName,
    crc32: entry.crc32.toString(16).padStart(8, '0'),
    mtime: entry.getLastModDate().getTime(),
    mode,
    isEncrypted: entry.isEncrypted(),
    compressedSize,
    uncompressedSize,
    compressionMethod,
    relativeOffsetOfLocalHeader
  }
}

function nameOf(entry: Entry, isFromUnix: boolean): Pick<ZipEntry, 'name' | 'legacyName'> {
  const { generalPurposeBitFlag, fileNameRaw: raw, extraFields } = entry
  // macOS and Linux tools write UTF-8 without saying so. Elsewhere it may be so by chance.
  const flags = isUtf8(raw) ? UTF8_FLAG : 0
  const name = yauzl.getFileNameLowLevel(flags, raw, extraFields, false)
  const isKnown =
    isAscii(raw) ||
    (flags !== 0 && (isFromUnix || (generalPurposeBitFlag & UTF8_FLAG) !== 0)) ||
    name !== yauzl.getFileNameLowLevel(flags, raw, [], false)
  if (isKnown) return { name, legacyName: undefined }
  // In Shift JIS, GBK and Big5, a file's name can end in the byte of a backslash.
  const isFile = raw.at(-1) === 0x5c && entry.uncompressedSize > 0
  return { name: isFile ? name.replace(/\/$/, '\\') : name, legacyName: Buffer.from(raw) }
}

/** Beside names that are not UTF-8, one that is so is that by chance, and must keep its folder. */
function inDefaultCodePage(entry: ZipEntry): ZipEntry {
  const { legacyName, name } = entry
  if (!legacyName || !isUtf8(legacyName) || name.endsWith('/')) return entry
  return { ...entry, name: yauzl.getFileNameLowLevel(0, legacyName, [], false) }
}

/** yauzl asks for the directory a few bytes at a time, so this reads ahead until that is done. */
class SpanReader extends yauzl.RandomAccessReader {
  #ahead: { start: number; bytes: Buffer } | undefined = { start: 0, bytes: Buffer.alloc(0) }

  #bounds!: Bounds

  constructor(private readonly file: SourceFile) {
    super()
  }

  /** From then on, yauzl sees the zip alone. */
  async findBounds(): Promise<Bounds> {
    this.#bounds = await findBounds(this.bytesAt, this.file.size ?? 0)
    return this.#bounds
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
    const { start, end } = this.#bounds
    this.bytesAt(start + position, length).then((bytes) => {
      const count = bytes.copy(buffer, offset)
      // The zip's last two bytes are the length of its comment, which is not shown.
      if (count >= 2 && start + position + count === end)
        buffer.writeUInt16LE(0, offset + count - 2)
      done(null, count)
    }, done)
  }

  readonly bytesAt = async (start: number, length: number): Promise<Buffer> => {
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
