import { invalidArgument } from '../util/errors.js'
import type { Format, Preview } from './format.js'
import { bagit } from './formats/bagit.js'
import { checksums } from './formats/checksums.js'
import { clrmamepro } from './formats/clrmamepro.js'
import { csv } from './formats/csv.js'
import { dataverse } from './formats/dataverse.js'
import { debian } from './formats/debian.js'
import { fciv } from './formats/fciv.js'
import { gentoo } from './formats/gentoo.js'
import { hashdeep } from './formats/hashdeep.js'
import { internetArchive } from './formats/internet-archive.js'
import { jsonl } from './formats/jsonl.js'
import { logiqx } from './formats/logiqx.js'
import { metalink } from './formats/metalink.js'
import { mtree } from './formats/mtree.js'
import { rclone } from './formats/rclone.js'
import { sevenZip } from './formats/seven-zip.js'
import { sfv } from './formats/sfv.js'
import { xlsx } from './formats/xlsx.js'
import { zenodo } from './formats/zenodo.js'
import { catalogError } from './limits.js'
import { knownCause, unknownFormat } from './refusals.js'
import { syntaxOf } from './text/syntax.js'

/** Formats with a firm signature come first, and the most forgiving one last. */
// prettier-ignore
const FORMATS: readonly Format[] = [
  xlsx, logiqx, metalink, fciv, jsonl, dataverse, rclone, zenodo, internetArchive,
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

export async function detect(preview: Preview): Promise<Format> {
  const syntax = syntaxOf(preview.head)
  const cause = knownCause(preview)
  if (cause) throw catalogError(preview.name, cause)
  for (const format of FORMATS) {
    if (format.syntax.includes(syntax) && (await format.detect(preview))) return format
  }
  throw catalogError(preview.name, unknownFormat(preview, syntax))
}
