import { MiB } from '../util/bytes.js'

/** Real files and catalogs stay far below this. */
export const UNPACK_RATIO = 250
/** The ratio applies from this size on. */
const FROM = 32 * MiB

export function isBomb(unpacked: number, packed: number): boolean {
  return unpacked >= FROM && unpacked > packed * UNPACK_RATIO
}
