import { stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { noop } from '../util/async.js'
import { invalidArgument } from '../util/errors.js'
import type { Format, Preview } from './format.js'
import { checksums } from './formats/checksums/checksums.js'
import { clrmamepro } from './formats/dat/clrmamepro.js'
import { logiqx } from './formats/dat/logiqx.js'
import { bagit } from './formats/lists/bagit.js'
import { debian } from './formats/lists/debian.js'
import { gentoo } from './formats/lists/gentoo.js'
import { hashdeep } from './formats/lists/hashdeep.js'
import { jsonl } from './formats/lists/jsonl.js'
import { mtree } from './formats/lists/mtree.js'
import { sevenZip } from './formats/lists/seven-zip.js'
import { sfv } from './formats/lists/sfv.js'
import { internetArchive } from './formats/services/internet-archive.js'
import { csv } from './formats/tables/csv.js'
import { catalogError } from './limits.js'
import { knownCause, unknownFormat } from './refusals.js'
import { syntaxOf } from './text/syntax.js'

/** A format that is never plain text. It is loaded on demand, so that a list does not wait for it. */
interface Lazy {
  readonly name: string
  readonly aliases?: undefined
  readonly load: () => Promise<Format>
}

/** Formats with a firm signature come first, and the most forgiving one last. */
// prettier-ignore
const FORMATS: readonly (Format | Lazy)[] = [
  { name: 'wacz', load: async () => (await import('./formats/packages/wacz.js')).wacz },
  { name: 'xlsx', load: async () => (await import('./formats/tables/xlsx.js')).xlsx },
  { name: 'torrent', load: async () => (await import('./formats/torrent/torrent.js')).torrent },
  { name: 'par2', load: async () => (await import('./formats/par2.js')).par2 },
  logiqx,
  { name: 'metalink', load: async () => (await import('./formats/services/metalink.js')).metalink },
  { name: 'fciv', load: async () => (await import('./formats/lists/fciv.js')).fciv },
  { name: 'mets', load: async () => (await import('./formats/mets/mets.js')).mets },
  { name: 'ascmhl', load: async () => (await import('./formats/mhl/asc-mhl.js')).ascMhl },
  { name: 'mhl', load: async () => (await import('./formats/mhl/mhl.js')).mhl },
  { name: 'dfxml', load: async () => (await import('./formats/lists/dfxml.js')).dfxml },
  jsonl,
  { name: 'ocfl', load: async () => (await import('./formats/packages/ocfl.js')).ocfl },
  { name: 'datapackage', load: async () => (await import('./formats/packages/datapackage.js')).datapackage },
  { name: 'dataverse', load: async () => (await import('./formats/services/dataverse.js')).dataverse },
  { name: 'figshare', load: async () => (await import('./formats/services/figshare.js')).figshare },
  { name: 'rclone', load: async () => (await import('./formats/services/rclone.js')).rclone },
  { name: 'zenodo', load: async () => (await import('./formats/services/zenodo.js')).zenodo },
  internetArchive, hashdeep, mtree, clrmamepro, debian, gentoo, sevenZip, bagit, csv, sfv, checksums
]

export const FORMAT_NAMES = FORMATS.map(({ name }) => name)

const loaded = async (format: Format | Lazy): Promise<Format> =>
  'load' in format ? format.load() : format

export async function formatNamed(name: string): Promise<Format> {
  const wanted = name.toLowerCase()
  const format = FORMATS.find(
    (format) => format.name === wanted || format.aliases?.includes(wanted)
  )
  if (format) return loaded(format)
  throw invalidArgument(`unknown catalog format "${name}"; choose from ${FORMAT_NAMES.join(', ')}`)
}

/** The catalog that a folder stands for, such as an ASC MHL history's chain, or else `path`. */
export async function catalogAt(path: string): Promise<string> {
  if (!(await stat(path).catch(noop))?.isDirectory()) return path
  const names = (await Promise.all(FORMATS.map(loaded))).flatMap(({ inFolder = [] }) => inFolder)
  for (const name of names) if (await stat(join(path, name)).catch(noop)) return join(path, name)
  // A folder that is named for its catalog has lost it, and opening that will say so.
  const lost = names.find((name) => dirname(name) === basename(path))
  return lost ? join(path, basename(lost)) : path
}

export async function detect(preview: Preview): Promise<Format> {
  const syntax = syntaxOf(preview.head)
  const cause = knownCause(preview)
  if (cause) throw catalogError(preview.name, cause)
  for (const entry of FORMATS) {
    if (syntax === 'text' && 'load' in entry) continue
    const format = await loaded(entry)
    if (format.syntax.includes(syntax) && (await format.detect(preview))) return format
  }
  throw catalogError(preview.name, unknownFormat(preview, syntax))
}
