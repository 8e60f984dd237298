// Where a zip lies in a file that has other bytes before or after it, such as a self-extractor's
// program or a transfer's padding. yauzl reads only a zip that fills its file. APPNOTE 4.3.14 to 16.
import { KiB } from '../../util/bytes.js'

export type ReadAt = (start: number, length: number) => Promise<Buffer>

export interface Bounds {
  /** The place in the file that the zip's offsets count from. */
  readonly start: number
  /** The end of its last record, without the comment. */
  readonly end: number
  /** Where its central directory starts in the file. */
  readonly directory: number
}

export const ENTRY = 'PK\x01\x02'
const MEMBER = 'PK\x03\x04'
const END = { mark: 'PK\x05\x06', length: 22 }
const END_64 = { mark: 'PK\x06\x06', length: 56 }
const LOCATOR = { mark: 'PK\x06\x07', length: 20 }
/** Room for the longest comment, 64 KiB, and for padding after it. */
const TAIL = 256 * KiB

export async function hasMark(read: ReadAt, at: number, mark: string): Promise<boolean> {
  return at >= 0 && (await read(at, mark.length)).toString('latin1') === mark
}

export async function findBounds(read: ReadAt, size: number): Promise<Bounds> {
  const from = Math.max(0, size - TAIL)
  const tail = await read(from, size - from)
  // A comment may hold the mark too, so each place is tried, from the last.
  for (let at = tail.length - END.length; at >= 0; at--) {
    at = tail.lastIndexOf(END.mark, at, 'latin1')
    const bounds = at < 0 ? undefined : await boundsAt(read, from + at)
    if (!bounds) continue
    // unzip would list the last of two joined zips, or one that is stored in a zip that is cut short.
    if (bounds.start > 0 && (await hasMark(read, 0, MEMBER)))
      throw new Error('it is cut short, or is several zips joined')
    return bounds
  }
  throw new Error('it has no central directory, so it is cut short or is no zip')
}

async function boundsAt(read: ReadAt, at: number): Promise<Bounds | undefined> {
  const end = at + END.length
  const record = await read(at, END.length)
  let [size, offset, after] = [record.readUInt32LE(12), record.readUInt32LE(16), at]
  if (await hasMark(read, at - LOCATOR.length, LOCATOR.mark)) {
    const stated = Number((await read(at - LOCATOR.length, LOCATOR.length)).readBigUInt64LE(8))
    const usual = at - LOCATOR.length - END_64.length
    after = (await hasMark(read, usual, END_64.mark)) ? usual : stated
    if (after > usual || !(await hasMark(read, after, END_64.mark))) return undefined
    const wide = await read(after, END_64.length)
    size = Number(wide.readBigUInt64LE(40))
    offset = Number(wide.readBigUInt64LE(48))
  }
  // The directory ends where the next record starts, unless there are stray bytes between them.
  for (const directory of [after - size, offset]) {
    if (directory < offset || directory > after) continue
    if (size === 0 || (await hasMark(read, directory, ENTRY)))
      return { start: directory - offset, end, directory }
  }
  return undefined
}
