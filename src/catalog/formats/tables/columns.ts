import { findAlgorithm } from '../../../hash/algorithms.js'
import type { CatalogOptions } from '../../format.js'

/** Where a table keeps what, by position. */
export interface Columns {
  readonly header: readonly string[]
  /** The whole path, or only the folder where there is a `name` too. */
  readonly path: number | undefined
  readonly name: number | undefined
  readonly size: number | undefined
  /** Columns whose header names their algorithm. */
  readonly digests: readonly (readonly [algorithm: string, column: number])[]
  /** A column of digests that does not, and perhaps one that names it row by row. */
  readonly bare: number | undefined
  readonly algorithm: number | undefined
  readonly type: number | undefined
  readonly uri: number | undefined
}

// Each list is in order of preference.
const PATH = [
  /^(full|file|relative|rel|absolute|original)?(file)?path(name)?$|^fullname$/,
  /^(file)?(directory|folder|dir|location)(name|path)?$|^(datei)?pfad$|^ordner$|^chemin$|^ruta$/
]
const NAME = [
  /^(original)?filename$|^dateiname$|^nomd[ue]fichier$|^nombredel?archivo$/,
  /^(file|datei|fichier|archivo|bestand(snaam)?)$/,
  /^(name|nom|nombre|key|object)$/
]
const SIZE = [/^(file)?(size|length|größe|groesse|taille|tamaño)(in)?(bytes?|b|octets)?$|^bytes$/]
const BARE = [/^(file)?(hash|checksum|digest|fixity|prüfsumme|empreinte)(value|sum)?$/]
const ALGORITHM = [
  /^(hash|checksum|digest|fixity)?(algorithm|algo)$|^(hash|checksum)(type|method)$/
]
const FILLER = /checksum|prüfsumme|hash|digest|sum|value|hex|file|content|base64/g

const simplify = (header: string): string => header.toLowerCase().replace(/[^\p{L}\d]/gu, '')

function algorithmIn(header: string): string | undefined {
  // A column called "SHA" may hold any of the family.
  if (header.replace(FILLER, '') === 'sha') return undefined
  return (findAlgorithm(header) ?? findAlgorithm(header.replace(FILLER, '')))?.name
}

/** The columns, if `cells` is the header of a table that names files and gives their digests. */
export function findColumns(
  cells: readonly string[],
  named: CatalogOptions['columns'] = {}
): Columns | undefined {
  const headers = cells.map(simplify)
  const guess = (patterns: readonly RegExp[]): number | undefined =>
    patterns
      .map((pattern) => headers.findIndex((header) => pattern.test(header)))
      .find((at) => at >= 0)
  const locate = (label: string | undefined): number | undefined => {
    if (label === undefined) return undefined
    return /^[1-9]\d*$/.test(label) ? Number(label) - 1 : headers.indexOf(simplify(label))
  }

  const chosen = { path: locate(named.path), hash: locate(named.hash), size: locate(named.size) }
  if (Object.values(chosen).some((at) => at !== undefined && cells[at] === undefined))
    return undefined

  const digests = headers.flatMap((header, column) => {
    const algorithm = (chosen.hash ?? column) === column && algorithmIn(header)
    return algorithm ? [[algorithm, column] as const] : []
  })
  const columns = {
    header: cells,
    path: chosen.path ?? guess(PATH),
    name: chosen.path === undefined ? guess(NAME) : undefined,
    size: chosen.size ?? guess(SIZE),
    digests,
    bare: digests.length > 0 ? undefined : (chosen.hash ?? guess([...BARE, /^sha(hash|sum)?$/])),
    algorithm: guess(ALGORITHM),
    type: guess([/^(type|kind|filetype)$/]),
    uri: guess([/^uri$/])
  }
  const usable =
    (columns.path ?? columns.name) !== undefined &&
    (digests.length > 0 || columns.bare !== undefined)
  return usable ? columns : undefined
}
