// Lines that carry the mark of the tool that wrote them, and so need no layout.
import { base32 } from 'multiformats/bases/base32'
import { findAlgorithm } from '../../../hash/algorithms.js'
import { percentDecoded } from '../../paths.js'
import { isRecord, unusableRow, type CatalogRow } from '../../rows.js'
import { UNUSABLE } from '../../unsupported.js'
import type { BareLine } from './gnu.js'

/** ExactFile and fsum. */
const EXACT_FILE = /^([0-9a-f]{8,}) \?([\w-]+)\*(.+)$/is
const SHNTOOL = /^([0-9a-f]{32,40}) +\[shntool\] +(.+)$/is
const FLAC_FINGERPRINT = /^(.+\.flac):([0-9a-f]{32})[ \t]*$/is
const ED2K_LINK = /^ed2k:\/\/\|file\|([^|]+)\|\d+\|([0-9a-f]{32})\|/i
/** As `docker pull` prints it, or as an image is named by it. */
const IMAGE = /(?:^Digest: |@)(sha256:[0-9a-f]{64})\b/
const MARKS = /[ @]sha256:| \?|\[shntool\]|\.flac:|^ed2k:|^magnet:/i

export function parseMarkedLine(line: string): BareLine | undefined {
  if (!MARKS.test(line)) return undefined
  if (line.startsWith('magnet:?')) return parseMagnet(line)

  const [, digest, label, path] = EXACT_FILE.exec(line) ?? []
  if (digest) return { path: path!, digests: [digest], label }
  const audio = SHNTOOL.exec(line)?.[2] ?? FLAC_FINGERPRINT.exec(line)?.[1]
  if (audio) return { path: audio, digests: [], unusable: UNUSABLE.audio }
  const image = /^\\?[0-9a-f]{32}/i.test(line) ? undefined : IMAGE.exec(line)?.[1]
  if (image) return { path: image, digests: [], unusable: UNUSABLE.image }
  const [, name, ed2k] = ED2K_LINK.exec(line) ?? []
  return name ? { path: percentDecoded(name), digests: [ed2k!], label: 'ed2k' } : undefined
}

/** What `rhash --magnet` writes. The longest digest that we can compute is taken. */
function parseMagnet(line: string): BareLine | undefined {
  const fields = new URLSearchParams(line.trim().slice('magnet:'.length).replaceAll('+', '%2B'))
  const lengthOf = ([label]: string[]): number => findAlgorithm(label!)?.length ?? 0
  const topics = fields.getAll('xt').map((urn) => urn.split(':').slice(-2))
  const [label, digest] = topics.sort((a, b) => lengthOf(b) - lengthOf(a))[0] ?? []
  const path = fields.get('dn')
  if (!path || !digest) return undefined
  const isBase32 = label === 'sha1' && /^[a-z2-7]{32}$/i.test(digest)
  const hex = isBase32
    ? Buffer.from(base32.baseDecode(digest.toLowerCase())).toString('hex')
    : digest
  return { path, digests: [hex], label, size: fields.get('xl') ?? undefined }
}

const PIECE = / offset (\d+-\d+)$/

/** With `-p`, md5deep and hashdeep hash a file in pieces, and put each one's place after the name. */
export function unlessPiece(row: CatalogRow): CatalogRow {
  const piece = PIECE.exec(row.path)
  if (!piece || !isRecord(row)) return row
  const path = row.path.slice(0, piece.index)
  return { ...unusableRow(path, UNUSABLE.piece(piece[1]!), row.line), verbatim: row }
}
