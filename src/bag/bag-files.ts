// The files of a bag, in a folder or in a zip.
import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { hasZipName } from '../source/archives.js'
import { folderSource } from '../source/folder.js'
import type { SourceFile } from '../source/source.js'
import { collect } from '../util/async.js'
import { codeOf, invalidArgument, onFile, unlessAbsent } from '../util/errors.js'

export interface BagFiles {
  readonly all: readonly SourceFile[]
  readonly hasDataFolder: boolean
  /** The names in a zip that are not inside its bag. */
  readonly outside: readonly string[]
}

/** What the Finder adds to a zip. */
const MAC_EXTRAS = /^(__MACOSX\/|\.DS_Store$)/

export async function bagFiles(path: string): Promise<BagFiles> {
  const isFolder = (await onFile(path, stat(path))).isDirectory()
  const all = (await collect((await folderSource(path)).files())).flat()
  if (!isFolder) return zippedFiles(all[0]!)
  const data = await unlessAbsent(path, stat(join(path, 'data')))
  return { all, hasDataFolder: data?.isDirectory() ?? false, outside: [] }
}

/** The bag is the zip's one folder, as the drafts of RFC 8493 ask, or the zip itself. */
async function zippedFiles(file: SourceFile): Promise<BagFiles> {
  const { openZip } = await import('../source/zip/zip.js')
  const zip = await openZip(file).catch((error: unknown) => {
    if (hasZipName(file.path) || codeOf(error) === 'LIMIT_EXCEEDED') throw error
    throw invalidArgument('is not a zip file; unpack the bag and name its folder', file.location)
  })
  const names = zip.names.filter((name) => !MAC_EXTRAS.test(name))
  const declarations = names.filter((name) => /(^|\/)bagit\.txt$/.test(name))
  const [outermost = 'bagit.txt'] = declarations.sort((a, b) => a.length - b.length)
  const root = outermost.slice(0, -'bagit.txt'.length)
  const isInside = (name: string): boolean => name.startsWith(root) && !MAC_EXTRAS.test(name)
  return {
    all: zip.members((name) => (isInside(name) ? name.slice(root.length) : undefined)),
    hasDataFolder: names.some((name) => name.startsWith(`${root}data/`)),
    outside: names.filter((name) => !isInside(name) && !name.endsWith('/'))
  }
}
