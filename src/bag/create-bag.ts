import { rm, rmdir } from 'node:fs/promises'
import { join } from 'node:path'
import { canonicalNames, getAlgorithm } from '../hash/algorithms.js'
import { hashBytes } from '../hash/hash-bytes.js'
import type { Digested } from '../hash/hashes.js'
import { guardChunks } from '../hash/stream-hasher.js'
import { createSmallFiles, writeAtomically, type FileOptions } from '../local/atomic.js'
import { Disk, SMALL_FILE, type DiskOptions } from '../local/pipeline/disk.js'
import { namesWithoutClutter } from '../local/platform/clutter.js'
import { listedPath } from '../local/platform/listed-path.js'
import { openFileShare } from '../local/platform/open-files.js'
import { makeFolder } from '../local/platform/operations.js'
import { pathBelow } from '../local/platform/paths.js'
import { TargetFolder } from '../local/target-folder.js'
import { Sources, type SourceInput, type SourceOptions } from '../source/open.js'
import { PathChoice } from '../source/path-choice.js'
import { regularFiles, type Source, type SourceFile } from '../source/source.js'
import { collect, noop } from '../util/async.js'
import { batches, oneByOne } from '../util/batches.js'
import type { Bytes } from '../util/bytes.js'
import { HashesError, invalidArgument, onlyResult } from '../util/errors.js'
import { FILES_AHEAD, mapFiles } from '../util/many-files.js'
import type { FileTask, TaskOptions } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { forEachInTurns } from '../util/turns.js'
import { fieldsIn, infoLines, type Field } from './bag-info.js'
import { encodePath, leavesBag } from './tag-files.js'

/** Options of `createBag`. */
export interface CreateBagOptions extends DiskOptions, TaskOptions, Pick<SourceOptions, 'at'> {
  /** The folder or file to bag, whose contents are then named as `extract` names them. The default is all. */
  readonly path?: string | readonly string[]
  /** Fields for bag-info.txt, each as `Name: value`. A name may come more than once. */
  readonly info?: string | readonly string[]
  /** The default is sha2-512, as RFC 8493 advises. */
  readonly hashes?: readonly string[]
  /** Told of each symlink, since a bag cannot hold one. */
  readonly onNote?: (note: string) => void
}

/** The payload of a new bag. */
export interface BagTotals {
  /** How many files it has. */
  readonly files: number
  /** Their total size. */
  readonly bytes: number
}

type Listed = readonly [path: string, content: Digested]

const DECLARATION = 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n'

/** Copies a drive or folder into a new BagIt 1.0 bag. A failure leaves no files behind. */
export async function createBag(
  input: SourceInput,
  folder: string,
  options: CreateBagOptions = {}
): Promise<BagTotals> {
  const names = canonicalNames(options.hashes ?? ['sha2-512'])
  if (names.length === 0) throw invalidArgument('a bag needs at least one hash')
  const plan = { names, choice: new PathChoice(options.path), fields: fieldsIn(options.info) }
  const existing = await namesWithoutClutter(folder)
  const notEmpty = 'is not empty; name a new folder for the bag'
  if (existing?.length) throw new HashesError('FILE_EXISTS', notEmpty, { path: folder })
  if (
    typeof input === 'string' &&
    pathBelow(await listedPath(input), await listedPath(folder)) !== undefined
  )
    throw invalidArgument('lies inside what is being bagged; name a folder outside it', folder)

  const sources = new Sources()
  const written = ['data']
  try {
    const { jobs, at, onNote } = options
    const source = await sources.open(input, { jobs, at, onNote })
    return await writeBag(source, folder, plan, written, options)
  } catch (error) {
    for (const name of written)
      await rm(join(folder, name), { recursive: true, force: true }).catch(noop)
    if (!existing) await rmdir(folder).catch(noop)
    throw error
  } finally {
    await sources.close()
  }
}

async function writeBag(
  source: Source,
  folder: string,
  { names, choice, fields }: { names: string[]; choice: PathChoice; fields: Field[] },
  written: string[],
  options: CreateBagOptions
): Promise<BagTotals> {
  const target = await TargetFolder.open(folder)
  const disk = Disk.for(options)
  const copies = mapFiles(
    (isCounting) => oneByOne(regularFiles(source, choice, isCounting ? noop : options.onNote)),
    (file, task) => copyFile(file, { target, disk, choice }, names, task),
    { ...options, limit: Math.min(FILES_AHEAD, openFileShare()) }
  )
  const payload = new SpillList<Listed>()
  let bytes = 0
  for await (const copy of copies) {
    payload.push(copy)
    bytes += copy[1].size
  }
  // Section 2.1.2: the payload folder must be there even when it is empty.
  await makeFolder(join(folder, 'data'))
  const tags = new Map<string, Digested>()

  async function writeTag(name: string, lines: () => Iterable<string>): Promise<void> {
    // Git hashes start with the length.
    let size = 0
    await forEachInTurns(lines(), (line) => (size += Buffer.byteLength(line)))
    async function* chunks(): AsyncGenerator<Buffer> {
      for await (const batch of batches(lines(), 1024)) yield Buffer.from(batch.join(''))
    }
    written.push(name)
    tags.set(name, await writeHashed(join(folder, name), chunks(), names, { size }))
  }
  async function writeManifests(prefix: string, files: Iterable<Listed>): Promise<void> {
    for (const name of names) {
      await writeTag(`${prefix}-${bagName(name)}.txt`, function* () {
        for (const [path, { hashes }] of files) yield `${hashes[name]}  ${encodePath(path)}\n`
      })
    }
  }

  await writeManifests('manifest', payload)
  await writeTag('bag-info.txt', () => infoLines(fields, `${bytes}.${payload.length}`))
  // The declaration is written last, so that a killed process leaves no incomplete bag.
  tags.set('bagit.txt', await hashBytes(DECLARATION, { hashes: names }))
  await writeManifests('tagmanifest', new Map(tags))
  await writeTag('bagit.txt', () => [DECLARATION])
  return { files: payload.length, bytes }
}

/** Section 2.4: the common name in lower case, with only its letters and digits. */
function bagName(name: string): string {
  return getAlgorithm(name).tag.toLowerCase().replace(/\W/g, '')
}

async function copyFile(
  file: SourceFile,
  { target, disk, choice }: { target: TargetFolder; disk: Disk; choice: PathChoice },
  names: string[],
  task: FileTask
): Promise<Listed> {
  const { size, executable, mtime } = file
  const path = `data/${choice.nameOf(`/${file.path}`)}`
  const reason = 'would lead out of the bag on Windows; rename it'
  if (leavesBag(path)) throw new HashesError('INVALID_NAME', reason, { path: file.location })
  const { location } = await target.locate(path)
  const copy = (): Promise<Digested> =>
    writeHashed(location, file.read(task), names, { size, executable, mtime })
  if (size === undefined || size > SMALL_FILE)
    return [path, await disk.streaming(size ?? 0, copy, task.signal)]
  const chunks = await collect(file.read(task))
  const write = { target: location, chunks, names, executable, mtime, signal: task.signal }
  return [path, onlyResult(await createSmallFiles(disk, [write]))]
}

async function writeHashed(
  path: string,
  chunks: Bytes,
  names: string[],
  options: FileOptions & { size?: number }
): Promise<Digested> {
  let digested!: Digested
  const hashed = guardChunks(chunks, names, options, (found) => {
    digested = found
  })
  await writeAtomically(path, hashed, options)
  return digested
}
