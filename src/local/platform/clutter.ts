import { readdir } from 'node:fs/promises'
import { unlessAbsent } from '../../util/errors.js'

// What operating systems and NAS boxes put into a folder or a new disk without being asked.
const NAMES = new Set(
  [
    '$RECYCLE.BIN',
    '.apdisk',
    '.directory',
    '.DocumentRevisions-V100',
    '.DS_Store',
    '.fseventsd',
    '.localized',
    '.Spotlight-V100',
    '.TemporaryItems',
    '.Trashes',
    '.VolumeIcon.icns',
    '#recycle',
    '@eaDir',
    'desktop.ini',
    'ehthumbs.db',
    'lost+found',
    'System Volume Information',
    'Thumbs.db'
  ].map((name) => name.toLowerCase())
)

/** macOS keeps a file's attributes in `._name`, and Linux desktops a user's trash in `.Trash-1000`. */
export function isClutter(name: string): boolean {
  return NAMES.has(name.toLowerCase()) || /^\._|^\.Trash-\d+$/.test(name)
}

/** The names in a folder, less the clutter, or null if there is no such folder. */
export async function namesWithoutClutter(folder: string): Promise<string[] | null> {
  return (await unlessAbsent(folder, readdir(folder)))?.filter((name) => !isClutter(name)) ?? null
}
