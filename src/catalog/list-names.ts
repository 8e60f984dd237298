// Which of the files beside a download are, by their names, checksum lists about it.
import { hintsIn, unusableByName } from './bare-digests.js'
import { sidecarSubject } from './formats/checksums/parser.js'
import { isNamesake, withoutCopyNumber } from './namesakes.js'
import { tidyPath } from './paths.js'
import { isRecord, type CatalogRow } from './rows.js'

const SHARED =
  /(^|[._-])((sha|md|b[23]|blake|xxh|check)[\w-]{0,8}sums?|checksums?|digests|hashes|sums)(\d*|[._-].*)$/i
const OTHER_FORMATS = /\.(sfv|meta4|metalink)$/i
/** Other downloads, which may have a word such as "hashes" in their names. */
const PACKAGES = /\.(tgz|tar|zip|7z|deb|rpm|iso|img|dmg|exe|msi|jar|whl)$/i
const WRAPPING = /(\.(asc|gpg|gz|txt))+$/i
const MOST_LISTS = 8

/** `own` is named after the file, `shared` like `SHA256SUMS`, and `other` after another file. */
export type Relation = 'own' | 'shared' | 'other'

export function relationOf(name: string, fileName: string): Relation | undefined {
  const plain = withoutCopyNumber(name).replace(WRAPPING, '')
  if (unusableByName(plain) || PACKAGES.test(plain) || /\.(sign?|minisig)$/i.test(plain))
    return undefined
  const subject = OTHER_FORMATS.test(plain)
    ? plain.replace(OTHER_FORMATS, '')
    : sidecarSubject(plain)
  if (subject && isNamesake({ path: subject }, fileName)) return 'own'
  // FreeBSD has CHECKSUM.SHA256-…, and OpenBSD plain SHA256.
  if (SHARED.test(plain) || (hintsIn(plain).length > 0 && /^[\w-]{2,9}$/.test(plain)))
    return 'shared'
  if (!subject) return undefined
  // disk.sha256 beside disk.iso.
  return fileName.startsWith(`${subject}.`) ? 'shared' : 'other'
}

/** Those of `names` that are worth downloading to check a file by, its own first. */
export function listsAbout(fileName: string, names: readonly string[]): string[] {
  const related = (relation: Relation): string[] =>
    names.filter((name) => name !== fileName && relationOf(name, fileName) === relation)
  return [...related('own'), ...related('shared')].slice(0, MOST_LISTS)
}

/** The rows with a file's very name, or else those of the one file that may be it under another. */
export function rowsAbout(
  fileName: string,
  listName: string,
  all: readonly CatalogRow[]
): CatalogRow[] {
  const rows = all.filter((row) => !('skipped' in row))
  const exact = rows.filter(({ path }) => tidyPath(path) === fileName)
  if (exact.length > 0) return exact
  const ofOneFile = (some: CatalogRow[]): boolean =>
    new Set(some.map(({ path }) => path)).size === 1
  const namesakes = rows.filter((row) => isNamesake(row, fileName))
  if (ofOneFile(namesakes)) return namesakes
  const records = rows.filter(isRecord)
  return relationOf(listName, fileName) === 'own' && ofOneFile(records) ? records : []
}
