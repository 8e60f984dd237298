import { findAlgorithm } from '../hash/algorithms.js'
import { isHex } from '../hash/hashes.js'
import type { SourceFile } from '../source/source.js'
import type { ErrorCode, HashesError } from '../util/errors.js'
import { SpillMap } from '../util/spill/map.js'
import { decodePath, leavesBag, tagLines, type Declaration } from './tag-files.js'

/** Something that is wrong with a bag. */
export interface BagFinding {
  /** An error makes the bag invalid. */
  readonly level: 'error' | 'warning'
  /** The same as `level`, under the name that other results use. */
  readonly status: 'error' | 'warning'
  /** Inside the bag. */
  readonly path: string
  /** What is wrong, in words. */
  readonly reason: string
  /** Unless it is a warning. A fault in the bag's structure has the code `INVALID_CATALOG`. */
  readonly error?: HashesError
}

/** A bag while it is being validated. */
export interface Bag {
  readonly files: SpillMap<SourceFile>
  /** The paths that are not in NFC, by their spelling in it. */
  readonly normalized: SpillMap<string>
  readonly declaration: Declaration
  readonly error: (path: string, reason: string, code?: ErrorCode) => void
  readonly warn: (path: string, reason: string) => void
}

export interface BagManifest {
  readonly name: string
  readonly isPayload: boolean
  /** Undefined for one that we cannot compute. */
  readonly algorithm: string | undefined
  /** Digests by path: the file's own where it exists, and else as listed. */
  readonly digests: SpillMap<string>
}

export const isPayload = (path: string): boolean => path.startsWith('data/')

export async function readManifests(bag: Bag): Promise<BagManifest[]> {
  const manifests: BagManifest[] = []
  for (const [name, file] of bag.files) {
    const [, spelling] = /^(?:tag)?manifest-([^/]+)\.txt$/.exec(name) ?? []
    if (spelling) manifests.push(await readManifest(bag, file, spelling))
  }
  return manifests
}

async function readManifest(bag: Bag, file: SourceFile, spelling: string): Promise<BagManifest> {
  const name = file.path
  const payload = !name.startsWith('tag')
  const algorithm = findAlgorithm(spelling)
  if (!algorithm)
    bag.error(name, `uses ${spelling}, which we cannot compute, so the bag cannot be called valid`)
  const digests = new SpillMap<string>()
  const spellings = new SpillMap<string>()

  for await (const [text, number] of tagLines(file, bag.declaration)) {
    const fail = (reason: string): void => bag.error(name, `line ${number} ${reason}`)
    const [, digest, written] = /^(\S+)[ \t]+(\S.*)$/s.exec(text) ?? []
    if (!digest || !isHex(digest) || (algorithm && digest.length !== algorithm.length * 2)) {
      fail(`is not a whole ${spelling} digest and a path`)
      continue
    }
    const path = resolvePath(bag, name, written!)
    const earlier = digests.get(path)
    if (leavesBag(path)) fail(`points outside the bag: ${path}`)
    else if (isPayload(path) !== payload)
      fail(`lists ${path}, which is ${payload ? 'not ' : ''}a payload file`)
    else if (earlier === undefined) {
      digests.set(path, digest.toLowerCase())
      if (path !== written) spellings.set(path, written!)
    } else if (earlier !== digest.toLowerCase()) fail(`lists ${path} again, with another digest`)
    else if (bag.declaration.version === '1.0' && (spellings.get(path) ?? path) === written)
      fail(`lists ${path} again`)
    else bag.warn(name, `line ${number} lists ${path} again`)
  }
  return { name, isPayload: payload, algorithm: algorithm?.name, digests }
}

/** The file that a line means, allowing with a warning for what common tools write. */
export function resolvePath(bag: Bag, list: string, written: string): string {
  let path = written
  if (path.startsWith('*') && !bag.files.has(path)) {
    bag.warn(list, 'marks paths with "*" as md5sum does, which strict readers refuse')
    path = path.slice(1)
  }
  if (path.startsWith('./')) {
    bag.warn(list, 'starts paths with "./", which strict readers refuse')
    path = path.slice(2)
  }
  const decoded = decodePath(path, bag.declaration)
  if (bag.files.has(decoded)) return decoded
  if (bag.files.has(path)) {
    bag.warn(list, 'does not encode "%" in paths')
    return path
  }
  const composed = decoded.normalize()
  const twin = bag.files.has(composed) ? composed : bag.normalized.get(composed)
  if (twin) bag.warn(twin, `is spelled in another Unicode form in ${list}`)
  return twin ?? decoded
}
