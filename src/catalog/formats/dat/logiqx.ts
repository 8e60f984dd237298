import type { Format } from '../../format.js'
import { toRow, type CatalogRow } from '../../rows.js'
import { readElements, rootElement, type XmlElement } from '../../text/xml.js'

export const logiqx: Format = {
  name: 'logiqx',
  syntax: ['xml'],
  detect: ({ head }) => ['datafile', 'mame', 'softwarelist'].includes(rootElement(head) ?? ''),

  async *read(reading) {
    const isRom = ({ name }: XmlElement): boolean => name === 'rom' || name === 'disk'
    for await (const roms of readElements(reading, isRom)) {
      yield roms.map((rom) => romRow(rom.name, rom.attributes, folderOf(rom), rom.line))
    }
  }
}

function folderOf({ parent }: XmlElement): string {
  if (!parent) return ''
  const own = ['game', 'machine', 'software', 'dir'].includes(parent.name) && parent.attributes.name
  return [folderOf(parent), own].filter(Boolean).join('/')
}

/** A `rom` or `disk` of either kind of DAT file. */
export function romRow(
  kind: string,
  fields: Readonly<Record<string, string | undefined>>,
  folder: string | undefined,
  line: number
): CatalogRow {
  const { name: path = '', size, status, flags } = fields
  if (status === 'nodump' || flags === 'nodump') return { path, line, skipped: 'never dumped' }
  if (/[\\/]$/.test(path)) return { path, line, skipped: 'a folder' }
  if (kind === 'disk') return { path, line, skipped: "a CHD, whose hash is not its file's" }
  if (!path && fields.loadflag) return { path, line, skipped: 'a part of the ROM before it' }
  if (!path) return { path, line, malformed: "it lacks its file's name" }

  // Some writers put a dash for a value that they do not have.
  const known = Object.entries(fields).filter(([, value]) => value !== '-')
  const row = toRow(path, size === '-' ? undefined : size, known, line)
  return folder && 'hashes' in row ? { ...row, folder } : row
}
