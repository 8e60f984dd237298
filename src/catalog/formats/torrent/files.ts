// The files of a torrent, from version 1's list (BEP 3 and 47) or version 2's tree (BEP 52).
import { getAlgorithm } from '../../../hash/algorithms.js'
import { isHex } from '../../../hash/hashes.js'
import { toBytes } from '../../../local/raw-bytes.js'
import { MiB } from '../../../util/bytes.js'
import { isCount } from '../../../util/errors.js'
import type { Extent, RawDigest } from '../../rows.js'
import { asObject, type JsonObject } from '../../text/json.js'
import { asBytes, damagedTorrent } from './decode.js'

export interface TorrentFile {
  readonly path: string
  readonly size: number
  readonly kind: 'file' | 'padding' | 'symlink'
  /** Of the whole file. */
  readonly digests: readonly RawDigest[]
}

export interface Metainfo {
  /** The torrent's file, for messages. */
  readonly name: string
  readonly info: JsonObject
  /** Reads a name in the torrent's encoding. */
  readonly decode: (name: Buffer) => string
}

/** Before BEP 47's flag, padding was known by its name: in BitComet, and at the Internet Archive. */
const PADDING = /(^|\/)(_____padding_file_[^/]*|\.____padding_file\/\d+)$|^\.pad\/\d+$/
const WHOLE_FILE = { md5sum: 'md5', md5: 'md5', sha1: 'sha1', sha256: 'sha2-256', crc32: 'crc32' }

/** The name of the only file, or of the folder that holds them all. */
export function nameOf({ info, decode }: Metainfo): string {
  const plain = asBytes(info.name)
  return asBytes(info['name.utf-8'])?.toString() ?? (plain ? decode(plain) : '')
}

export function listedFiles(torrent: Metainfo): TorrentFile[] {
  const { info, name, decode } = torrent
  if (!Array.isArray(info.files)) return [fileOf(info, nameOf(torrent), name)]
  return info.files.map(asObject).map((file) => {
    const utf8 = file['path.utf-8']
    const parts = [utf8 ?? file.path].flat().map(asBytes)
    const names = parts.map((part) => part && (utf8 ? part.toString() : decode(part)))
    const path = names.includes(undefined) ? '' : names.filter(Boolean).join('/')
    return fileOf(file, path, name)
  })
}

export function treeFiles({ info, name, decode }: Metainfo): TorrentFile[] {
  function* walk(node: unknown, path: string): Generator<TorrentFile> {
    if (typeof node !== 'object' || Array.isArray(node) || asBytes(node))
      throw damagedTorrent(name, `${path || 'its tree'} is neither a file nor a folder`)
    for (const [key, child] of Object.entries(asObject(node))) {
      const part = decode(toBytes(key))
      if (part === '') yield treeFile(asObject(child), path, name)
      else yield* walk(child, path ? `${path}/${part}` : part)
    }
  }
  return [...walk(info['file tree'], '')]
}

function treeFile(fields: JsonObject, path: string, name: string): TorrentFile {
  const file = fileOf(fields, path, name)
  if (file.kind !== 'file') return file
  // An empty file has no root in a torrent, and zeros in a drive.
  const root = file.size === 0 ? Buffer.alloc(32) : asBytes(fields['pieces root'])
  if (root?.length !== 32) throw damagedTorrent(name, `${path} has no pieces root`)
  return { ...file, digests: [['bittorrent-v2', root.toString('hex')], ...file.digests] }
}

function fileOf(fields: JsonObject, path: string, name: string): TorrentFile {
  const flags = asBytes(fields.attr)?.toString() ?? ''
  const isPadding = flags.includes('p') || PADDING.test(path)
  const kind = flags.includes('l') ? 'symlink' : isPadding ? 'padding' : 'file'
  const size = fields.length ?? (kind === 'symlink' ? 0 : undefined)
  if (path === '' && kind !== 'padding') throw damagedTorrent(name, 'a file has no name')
  if (!isCount(size)) throw damagedTorrent(name, `${path} has no length`)
  return { path, size, kind, digests: wholeFileDigests(fields) }
}

/** Raw or in hex. Clients put other things under these keys too, and then the pieces decide. */
function wholeFileDigests(fields: JsonObject): RawDigest[] {
  return Object.entries(WHOLE_FILE).flatMap(([key, algorithm]) => {
    const { length } = getAlgorithm(algorithm)
    const given = asBytes(fields[key])
    const hex = given?.toString(given.length === length ? 'hex' : 'latin1') ?? ''
    const isDigest = hex.length === length * 2 && isHex(hex) && /[^0]/.test(hex)
    return isDigest ? [[algorithm, hex] as const] : []
  })
}

const SHA1 = 20
const LONGEST_PIECE = 1024 * MiB

export function extentsOf({ info, name }: Metainfo, files: readonly TorrentFile[]): Extent[] {
  const pieceLength = info['piece length']
  const pieces = asBytes(info.pieces)
  const total = files.reduce((sum, { size }) => sum + size, 0)
  if (!isCount(pieceLength) || pieceLength === 0 || pieceLength > LONGEST_PIECE)
    throw damagedTorrent(name, 'it has no usable piece length')
  if (pieces?.length !== Math.ceil(total / pieceLength) * SHA1)
    throw damagedTorrent(name, "its pieces do not add up to its files' lengths")

  let end = 0
  return files.map(({ size }) => {
    const offset = end
    end += size
    const first = Math.floor(offset / pieceLength)
    const digests = pieces.toString('hex', first * SHA1, Math.ceil(end / pieceLength) * SHA1)
    return { offset, size, pieceLength, total, digests }
  })
}

/** Whether the file is exactly one piece, whose digest is then the file's own. */
export function isOnePiece({ offset, size, pieceLength, total }: Extent): boolean {
  return offset % pieceLength === 0 && size === Math.min(pieceLength, total - offset)
}
