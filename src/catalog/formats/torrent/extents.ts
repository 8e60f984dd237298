// Version 1 hashes all files as one stream of bytes, in pieces of one length.
import { MiB } from '../../../util/bytes.js'
import { isCount } from '../../../util/errors.js'
import type { Extent } from '../../rows.js'
import { asBytes, damagedTorrent } from './decode.js'
import type { Metainfo, TorrentFile } from './files.js'

const SHA1 = 20
const LONGEST_PIECE = 1024 * MiB

export function extentsOf({ info, name }: Metainfo, files: readonly TorrentFile[]): Extent[] {
  const [pieceLength, pieces] = [info['piece length'], asBytes(info.pieces)]
  const total = files.reduce((sum, { size }) => sum + size, 0)
  if (!isCount(pieceLength) || pieceLength === 0 || pieceLength > LONGEST_PIECE)
    throw damagedTorrent(name, 'it has no usable piece length')
  if (pieces?.length !== Math.ceil(total / pieceLength) * SHA1)
    throw damagedTorrent(name, "its pieces do not add up to its files' lengths")

  let end = 0
  return files.map(({ size }) => {
    const offset = end
    end += size
    const [first, beyond] = [Math.floor(offset / pieceLength), Math.ceil(end / pieceLength)]
    const digests = pieces.toString('hex', first * SHA1, beyond * SHA1)
    return { offset, size, pieceLength, total, digests }
  })
}

/** Whether the file is exactly one piece, whose digest is then the file's own. */
export function isOnePiece({ offset, size, pieceLength, total }: Extent): boolean {
  return offset % pieceLength === 0 && size === Math.min(pieceLength, total - offset)
}
