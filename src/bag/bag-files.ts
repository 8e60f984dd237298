// The files of a bag, in a folder or in a zip.
import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { decodeText } from '../catalog/text/decode.js'
import { decodeMemberNames } from '../catalog/text/member-names.js'
import { Disk, type DiskOptions } from '../local/pipeline/disk.js'
import { hasZipName } from '../source/archives.js'
import { folderSource } from '../source/folder.js'
import { fileCodec, type SourceFile } from '../source/source.js'
import { tidyName } from '../source/zip/names.js'
import { asBuffer } from '../util/bytes.js'
import { codeOf, fileFailure, invalidArgument, onFile, unlessAbsent } from '../util/errors.js'
import { counting, type TaskOptions } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import { forEachInTurns } from '../util/turns.js'
import type { Bag } from './manifests.js'

export interface BagFiles {
  readonly all: Iterable<SourceFile>
  readonly hasDataFolder: boolean
  /** The names in a zip that are not inside its bag. */
  readonly outside: readonly string[]
}

/** What the Finder adds to a zip. */
const MAC_EXTRAS = /^(__MACOSX\/|\.DS_Store$)/

export async function bagFiles(
  path: string,
  options: DiskOptions & TaskOptions = {}
): Promise<BagFiles> {
  const isFolder = (await onFile(path, stat(path))).isDirectory()
  const all = new SpillList(fileCodec())
  const count = counting(options, 'listing')
  for await (const batch of (await folderSource(path, Disk.for(options))).files()) {
    options.signal?.throwIfAborted()
    for (const file of batch) all.push(file)
    count(batch.length)
  }
  if (!isFolder) return zippedFiles(all.at(0)!)
  const data = await unlessAbsent(path, stat(join(path, 'data')))
  return { all, hasDataFolder: data?.isDirectory() ?? false, outside: [] }
}

export async function byPath(
  all: Iterable<SourceFile>
): Promise<Pick<Bag, 'files' | 'normalized'>> {
  const files = new SpillMap(fileCodec())
  const normalized = new SpillMap<string>()
  await forEachInTurns(all, (file) => {
    files.set(file.path, file)
    if (file.path.normalize() !== file.path) normalized.set(file.path.normalize(), file.path)
  })
  return { files, normalized }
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
  const guessed = zip.members((name) => (isInside(name) ? name.slice(root.length) : undefined))
  const paths = await pathsInManifests(guessed, root)
  const pathOf = (name: string): string | undefined =>
    isInside(name) ? (paths.get(name) ?? name.slice(root.length)) : undefined
  return {
    all: paths.size > 0 ? zip.members(pathOf) : guessed,
    hasDataFolder: names.some((name) => name.startsWith(`${root}data/`)),
    outside: names.filter((name) => !isInside(name) && !name.endsWith('/'))
  }
}

/** For names in a legacy code page: the path that the manifests give each, by its name in the zip. */
async function pathsInManifests(
  members: readonly SourceFile[],
  root: string
): Promise<Map<string, string>> {
  async function* bytesOf(file: SourceFile): AsyncGenerator<Buffer> {
    for await (const chunk of file.read()) yield asBuffer(chunk)
  }
  const { names } = await decodeMemberNames(members, async function* () {
    for (const file of members.filter(({ path }) => /^(tag)?manifest-[^/]+$/.test(path))) {
      try {
        yield* decodeText(bytesOf(file), { name: file.location })
      } catch (error) {
        // The validation reads it again, and reports it.
        fileFailure(error)
      }
    }
  })
  const depth = root.split('/').length - 1
  const inBag = (name: string): string => tidyName(name).split('/').slice(depth).join('/')
  return new Map([...names].map(([{ path }, name]) => [root + path, inBag(name)]))
}
