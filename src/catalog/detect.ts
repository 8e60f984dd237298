import { stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { noop } from '../util/async.js'
import { invalidArgument } from '../util/errors.js'
import type { Format, Preview } from './format.js'
import { ascMhl } from './formats/asc-mhl.js'
import { bagit } from './formats/bagit.js'
import { checksums } from './formats/checksums.js'
import { clrmamepro } from './formats/clrmamepro.js'
import { csv } from './formats/csv.js'
import { datapackage } from './formats/datapackage.js'
import { dataverse } from './formats/dataverse.js'
import { debian } from './formats/debian.js'
import { dfxml } from './formats/dfxml.js'
import { fciv } from './formats/fciv.js'
import { gentoo } from './formats/gentoo.js'
import { hashdeep } from './formats/hashdeep.js'
import { internetArchive } from './formats/internet-archive.js'
import { jsonl } from './formats/jsonl.js'
import { logiqx } from './formats/logiqx.js'
import { metalink } from './formats/metalink.js'
import { mets } from './formats/mets.js'
import { mhl } from './formats/mhl.js'
import { mtree } from './formats/mtree.js'
import { ocfl } from './formats/ocfl.js'
import { par2 } from './formats/par2.js'
import { rclone } from './formats/rclone.js'
import { sevenZip } from './formats/seven-zip.js'
import { sfv } from './formats/sfv.js'
import { torrent } from './formats/torrent.js'
import { wacz } from './formats/wacz.js'
import { xlsx } from './formats/xlsx.js'
import { zenodo } from './formats/zenodo.js'
import { catalogError } from './limits.js'
import { knownCause, unknownFormat } from './refusals.js'
import { syntaxOf } from './text/syntax.js'

/** Formats with a firm signature come first, and the most forgiving one last. */
// prettier-ignore
const FORMATS: readonly Format[] = [
  wacz, xlsx, torrent, par2, logiqx, metalink, fciv, mets, ascMhl, mhl, dfxml,
  jsonl, ocfl, datapackage, dataverse, rclone, zenodo, internetArchive,
  hashdeep, mtree, clrmamepro, debian, gentoo, sevenZip, bagit, csv, sfv, checksums
]

export const FORMAT_NAMES = FORMATS.map(({ name }) => name)

export function formatNamed(name: string): Format {
  const wanted = name.toLowerCase()
  const format = FORMATS.find(
    (format) => format.name === wanted || format.aliases?.includes(wanted)
  )
  if (format) return format
  throw invalidArgument(`unknown catalog format "${name}"; choose from ${FORMAT_NAMES.join(', ')}`)
}

/** The catalog that a folder stands for, such as an ASC MHL history's chain, or else `path`. */
export async function catalogAt(path: string): Promise<string> {
  if (!(await stat(path).catch(noop))?.isDirectory()) return path
  const names = FORMATS.flatMap(({ inFolder = [] }) => inFolder)
  for (const name of names) if (await stat(join(path, name)).catch(noop)) return join(path, name)
  // A folder that is named for its catalog has lost it, and opening that will say so.
  const lost = names.find((name) => dirname(name) === basename(path))
  return lost ? join(path, basename(lost)) : path
}

export async function detect(preview: Preview): Promise<Format> {
  const syntax = syntaxOf(preview.head)
  const cause = knownCause(preview)
  if (cause) throw catalogError(preview.name, cause)
  for (const format of FORMATS) {
    if (format.syntax.includes(syntax) && (await format.detect(preview))) return format
  }
  throw catalogError(preview.name, unknownFormat(preview, syntax))
}
