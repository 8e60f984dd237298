import { isRecord, unusableRow, type CatalogRow } from '../../rows.js'
import { UNUSABLE } from '../../unsupported.js'

const PIECE = / offset (\d+-\d+)$/

/** With `-p`, md5deep and hashdeep hash a file in pieces, and put each one's place after the name. */
export function unlessPiece(row: CatalogRow): CatalogRow {
  const piece = PIECE.exec(row.path)
  if (!piece || !isRecord(row)) return row
  const path = row.path.slice(0, piece.index)
  return { ...unusableRow(path, UNUSABLE.piece(piece[1]!), row.line), verbatim: row }
}
