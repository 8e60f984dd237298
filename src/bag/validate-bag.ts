import { difference, mismatchError, union } from '../hash/hashes.js'
import type { DiskOptions } from '../local/pipeline/disk.js'
import type { SourceFile } from '../source/source.js'
import { fileFailure, HashesError, type ErrorCode } from '../util/errors.js'
import { FILES_AHEAD, mapFiles } from '../util/many-files.js'
import type { FileTask, TaskOptions } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { forEachInTurns } from '../util/turns.js'
import { bagFiles, byPath } from './bag-files.js'
import { readFetchList } from './fetch-list.js'
import {
  isPayload,
  readManifests,
  type Bag,
  type BagFinding,
  type BagManifest
} from './manifests.js'
import { readDeclaration, tagLines } from './tag-files.js'

/** The result of `validateBag`. */
export interface BagReport {
  /** Whether no finding is an error. */
  readonly valid: boolean
  /** The BagIt version, if bagit.txt could be read. */
  readonly version?: string
  /** The number of payload files. */
  readonly files: number
  /** All errors and warnings. */
  readonly findings: readonly BagFinding[]
}

type Problem = { readonly path: string; readonly error: HashesError }

interface Payload {
  readonly paths: SpillList<string>
  readonly bytes: number
}

const SYSTEM_FILE = /\/(\.DS_Store|Thumbs\.db|desktop\.ini)$/

/**
 * Validates a BagIt bag of version 0.93 to 1.0, in a folder or a zip. It reads nothing outside it,
 * and fetches nothing.
 */
export async function validateBag(
  bag: string,
  options: DiskOptions & TaskOptions = {}
): Promise<BagReport> {
  const { all, hasDataFolder, outside } = await bagFiles(bag, options)
  const { files, normalized } = await byPath(all)
  const findings = new Map<string, BagFinding>()
  function error(path: string, reason: string, code: ErrorCode = 'INVALID_CATALOG'): void {
    const error = new HashesError(code, reason, { path })
    findings.set(`${path}\0${reason}`, { level: 'error', status: 'error', path, reason, error })
  }
  function warn(path: string, reason: string): void {
    findings.set(`${path}\0${reason}`, { level: 'warning', status: 'warning', path, reason })
  }
  const payload = { paths: new SpillList<string>(), bytes: 0 }
  let version: string | undefined

  for (const name of outside) error(name, 'is in the zip, but outside its bag; zip one bag alone')
  await forEachInTurns(all, ({ path, size = 0, container, problem }) => {
    if (container && problem?.code === 'INVALID_NAME') error(path, problem.reason, problem.code)
    if (!isPayload(path)) return
    payload.paths.push(path)
    payload.bytes += size
  })
  try {
    const declared = files.get('bagit.txt')
    const declaration = declared
      ? await readDeclaration(declared)
      : 'is missing, so this is not a bag'
    if (typeof declaration === 'string') error('bagit.txt', declaration)
    else {
      version = declaration.version
      if (!hasDataFolder || files.has('data')) error('data', 'must be a folder, and is not')
      await validateContents({ files, normalized, declaration, error, warn }, payload, options)
    }
  } catch (thrown) {
    const { path, reason, code } = fileFailure(thrown)
    error(pathAt(all, path), reason, code)
  }
  const list = [...findings.values()]
  const valid = list.every(({ level }) => level !== 'error')
  return { valid, version, files: payload.paths.length, findings: list }
}

function pathAt(files: Iterable<SourceFile>, location: string | undefined): string {
  for (const file of files) if (file.location === location) return file.path
  return ''
}

async function validateContents(bag: Bag, payload: Payload, options: TaskOptions): Promise<void> {
  const manifests = await readManifests(bag)
  const payloadManifests = manifests.filter((manifest) => manifest.isPayload)
  if (payloadManifests.length === 0)
    bag.error('manifest-<algorithm>.txt', 'is missing; a bag needs at least one')
  const toFetch = new Set((await readFetchList(bag)).map(({ path }) => path))

  function validateListed(path: string): void {
    const omitting = payloadManifests.filter(({ digests }) => !digests.has(path))
    // Before 1.0, one manifest was enough for a file.
    const enough = bag.declaration.version !== '1.0' && omitting.length < payloadManifests.length
    if (omitting.length > 0 && !enough)
      bag.error(path, `is not listed in ${omitting.map(({ name }) => name).join(', ')}`)
    if (SYSTEM_FILE.test(path)) bag.warn(path, 'is a system file, which copying may drop or change')
  }
  for (const paths of [payload.paths, toFetch]) await forEachInTurns(paths, validateListed)
  for (const { name, digests } of manifests) {
    await forEachInTurns(digests, ([path]) => {
      if (bag.files.has(path)) return
      const reason = toFetch.has(path)
        ? 'is still to be fetched; download completes the bag'
        : `is listed in ${name} but missing`
      bag.error(path, reason, 'NOT_FOUND')
    })
  }
  await validateInfo(bag, payload)
  await validateDigests(bag, manifests, options)
}

async function validateInfo(bag: Bag, payload: Payload): Promise<void> {
  const { version } = bag.declaration
  const name = Number(version) < 0.96 ? 'package-info.txt' : 'bag-info.txt'
  const file = bag.files.get(name)
  const actual = `${payload.bytes}.${payload.paths.length}`

  for await (const [text, number] of file ? tagLines(file, bag.declaration) : []) {
    if (/^[ \t]/.test(text)) continue
    const [, label, value] = /^([^:]+):(.*)$/s.exec(text) ?? []
    if (!label || (version === '1.0' && label !== label.trim())) {
      bag.error(name, `line ${number} is not "Label: value"`)
    } else if (/^payload-oxum$/i.test(label.trim()) && value!.trim() !== actual) {
      const reason = `its Payload-Oxum is ${value!.trim()}, but the payload's is ${actual} (bytes.files)`
      bag.error(name, reason, 'SIZE_MISMATCH')
    }
  }
}

async function validateDigests(
  bag: Bag,
  manifests: readonly BagManifest[],
  options: TaskOptions
): Promise<void> {
  const claimsOn = ({ path }: SourceFile): BagManifest[] =>
    manifests.filter(({ algorithm, digests }) => algorithm && digests.has(path))
  function* listed(): Generator<SourceFile> {
    for (const [, file] of bag.files) if (claimsOn(file).length > 0) yield file
  }
  async function problemsOf(file: SourceFile, task: FileTask): Promise<Problem[]> {
    const { path } = file
    const claims = claimsOn(file)
    try {
      const found = await file.digest(union(claims.map(({ algorithm }) => algorithm!)), task)
      return claims.flatMap(({ algorithm, digests }) => {
        const differs = difference({ hashes: { [algorithm!]: digests.get(path)! } }, found)
        return differs ? { path, error: mismatchError(path, differs) } : []
      })
    } catch (error) {
      return [{ path, error: fileFailure(error) }]
    }
  }
  for await (const problems of mapFiles(listed, problemsOf, { ...options, limit: FILES_AHEAD }))
    for (const { path, error } of problems) bag.error(path, error.reason, error.code)
}
