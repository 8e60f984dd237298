// Digital Forensics XML, as fiwalk, md5deep -d and the Python library write it.
import type { Format } from '../../format.js'
import {
  emptyFileRow,
  hasDigest,
  isRecord,
  labelledRow,
  NAMELESS,
  type CatalogRow
} from '../../rows.js'
import {
  childrenCalled,
  childText,
  isRoot,
  localName,
  readElements,
  type XmlElement
} from '../../text/xml.js'

const IN_PIECES = 'its digests are of pieces, not of the file; make the list with whole-file hashes'
/** The Sleuth Kit's `meta_type` of a regular file, and of one whose type is not known. */
const REGULAR_META_TYPES = ['1', '0']

export const dfxml: Format = {
  name: 'dfxml',
  syntax: ['xml'],
  detect: ({ head }) => isRoot(head, 'dfxml') || isRoot(head, 'fiwalk'),

  async *read(reading) {
    const isFile = (element: XmlElement): boolean => localName(element) === 'fileobject'
    for await (const files of readElements(reading, isFile)) yield files.map(fileRow)
  }
}

function fileRow(file: XmlElement): CatalogRow {
  const { line } = file
  const path = childText(file, 'filename') ?? ''
  const skipped = skipReason(file, path)
  if (skipped) return { path, line, skipped }
  if (path === '') return { ...NAMELESS, line }

  // Digests that lie deeper are those of byte runs, or of an earlier state of the file.
  const digests = childrenCalled(file, 'hashdigest').map(
    ({ attributes, text }) => [attributes.type ?? attributes.alg ?? '', text] as const
  )
  const row = labelledRow(path, childText(file, 'filesize'), digests, line)
  if (!isRecord(row) || hasDigest(row)) return row
  // fiwalk does not hash an empty file.
  if (row.size === 0) return emptyFileRow(path, line)
  return file.children.some(hasPieceDigest) ? { ...row, unusable: IN_PIECES } : row
}

function hasPieceDigest(byteRun: XmlElement): boolean {
  if (!localName(byteRun).startsWith('byte_run')) return false
  return childrenCalled(byteRun, 'hashdigest').length > 0 || byteRun.children.some(hasPieceDigest)
}

function skipReason(file: XmlElement, path: string): string | undefined {
  const field = (name: string): string | undefined => childText(file, name)?.trim() || undefined
  const isUnallocated =
    ['alloc', 'alloc_inode', 'alloc_name'].some((name) => /^(0|false)$/.test(field(name) ?? '')) ||
    /^(1|true)$/.test(field('unalloc') ?? '') ||
    file.attributes['delta:deleted_file'] === '1'
  if (isUnallocated) return 'a deleted file'

  const nameType = field('name_type') ?? '-'
  const metaType = field('meta_type') ?? '0'
  if (nameType === 'd' || metaType === '2' || /(^|\/)\.\.?$/.test(path)) return 'a folder'
  const isRegular = ['r', '-'].includes(nameType) && REGULAR_META_TYPES.includes(metaType)
  return isRegular && !path.endsWith('(Volume Label Entry)') ? undefined : 'not a regular file'
}
