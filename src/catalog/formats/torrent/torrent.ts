// BitTorrent metainfo files: version 1, version 2 and hybrids.
import { isUtf8 } from 'node:buffer'
import { isChecksum } from '../../../hash/algorithms.js'
import { fromBytes } from '../../../local/raw-bytes.js'
import type { Format } from '../../format.js'
import {
  emptyFileRow,
  exactRow,
  rowBatches,
  withFields,
  type CatalogRow,
  type Extent
} from '../../rows.js'
import { loadIconv } from '../../text/decode.js'
import { asObject } from '../../text/json.js'
import { asBytes, damagedTorrent, decodeTorrent } from './decode.js'
import {
  extentsOf,
  isOnePiece,
  listedFiles,
  nameOf,
  treeFiles,
  type Metainfo,
  type TorrentFile
} from './files.js'

const SKIP_REASONS = { padding: 'padding', symlink: 'a symlink' }

export const torrent: Format = {
  name: 'torrent',
  syntax: ['binary'],
  namesAreBytes: true,
  detect: ({ head }) => /^d\d{1,3}:/.test(head),

  async *read(reading) {
    const { name, options } = reading
    const { info, encoding } = await decodeTorrent(reading)
    if (!info) throw damagedTorrent(name, 'it describes no files, as one made from a magnet link')
    const decode = await nameDecoder(options.encoding ? undefined : asBytes(encoding)?.toString())
    const metainfo = { name, info: asObject(info), decode }

    const isTree = 'file tree' in metainfo.info
    const files = isTree ? filesOfTree(metainfo) : listedFiles(metainfo)
    const extents = files.some(needsPieces) ? extentsOf(metainfo, files) : undefined
    const folder = folderOf(metainfo, files)
    yield* rowBatches(files.entries(), ([index, file]) => {
      const row = fileRow(file, extents?.[index])
      return folder ? withFields(row, { folder }) : row
    })
  }
}

async function nameDecoder(declared: string | undefined): Promise<Metainfo['decode']> {
  const iconv = declared && !/^utf-?8$/i.test(declared) ? await loadIconv() : undefined
  if (!iconv?.encodingExists(declared!)) return fromBytes
  return (name) => (isUtf8(name) ? name.toString() : iconv.decode(name, declared))
}

/** A hybrid lists its files twice, and the list may add digests. It must add no file. */
function filesOfTree(metainfo: Metainfo): TorrentFile[] {
  const files = new Map(treeFiles(metainfo).map((file) => [file.path, file]))
  for (const { path, kind, size, digests } of metainfo.info.files ? listedFiles(metainfo) : []) {
    if (kind !== 'file') continue
    const file = files.get(path)
    if (file?.size !== size) throw damagedTorrent(metainfo.name, `its two lists differ on ${path}`)
    files.set(path, { ...file, digests: [...file.digests, ...digests] })
  }
  return [...files.values()]
}

function needsPieces({ kind, size, digests }: TorrentFile): boolean {
  return kind === 'file' && size > 0 && digests.every(([algorithm]) => isChecksum(algorithm))
}

/** The folder that a client puts the files in, unless naming it could confuse two of them. */
function folderOf(metainfo: Metainfo, files: readonly TorrentFile[]): string | undefined {
  const name = nameOf(metainfo)
  const paths = new Set(files.map(({ path }) => path))
  if (files.length === 1 && paths.has(name) && !metainfo.info.files) return undefined
  return files.some(({ path }) => paths.has(`${name}/${path}`)) ? undefined : name
}

function fileRow(file: TorrentFile, extent: Extent | undefined): CatalogRow {
  const { path, size, kind, digests } = file
  if (kind !== 'file') return { path, skipped: SKIP_REASONS[kind] }
  if (size === 0 && digests.length === 0) return emptyFileRow(path)
  if (!extent || size === 0) return exactRow(path, size, digests)
  if (!needsPieces(file)) return withFields(exactRow(path, size, digests), { extent })
  if (isOnePiece(extent))
    return withFields(exactRow(path, size, [['sha1', extent.digests]]), { extent })
  return { path, size, hashes: {}, inPieces: true, extent }
}
