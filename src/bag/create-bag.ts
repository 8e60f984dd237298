import { mkdir, readdir, rm, rmdir } from 'node:fs/promises'
import { join, resolve, sep } from 'node:path'
import { canonicalNames, getAlgorithm } from '../hash/algorithms.js'
import { hashBytes } from '../hash/hash-bytes.js'
import type { Digested } from '../hash/hashes.js'
import { guardChunks } from '../hash/stream-hasher.js'
import { writeAtomically } from '../local/atomic.js'
import { TargetFolder } from '../local/target-folder.js'
import { Sources, type SourceInput } from '../source/open.js'
import { regularFiles, type Source, type SourceFile } from '../source/source.js'
import { concurrently, noop } from '../util/async.js'
import { totalLength } from '../util/bytes.js'
import { HashesError, invalidArgument, onFile, unlessAbsent } from '../util/errors.js'
import { Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import { encodePath, leavesBag } from './tag-files.js'

export interface CreateBagOptions extends TaskOptions {
  /** The default is sha2-512, as RFC 8493 advises. */
  readonly hashes?: readonly string[]
  /** Told of each symlink, since a bag cannot hold one. */
  readonly onNote?: (note: string) => void
}

export interface BagTotals {
  readonly files: number
  readonly bytes: number
}

const DECLARATION = 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n'

/** Copies a drive or folder into a new BagIt 1.0 bag. If it fails, it takes its files away again. */
export async function createBag(
  input: SourceInput,
  folder: string,
  options: CreateBagOptions = {}
): Promise<BagTotals> {
  const names = canonicalNames(options.hashes ?? ['sha2-512'])
  if (names.length === 0) throw invalidArgument('a bag needs at least one hash')
  const existing = await unlessAbsent(folder, readdir(folder))
  if (existing?.length)
    throw new HashesError('FILE_EXISTS', 'is not empty; name a new folder for the bag', {
      path: folder
    })
  if (
    typeof input === 'string' &&
    `${resolve(folder)}${sep}`.startsWith(`${resolve(input)}${sep}`)
  ) {
    throw invalidArgument('lies inside what is being bagged; name a folder outside it', folder)
  }

  const sources = new Sources()
  const written = ['data']
  try {
    const source = await sources.open(input)
    await onFile(folder, mkdir(folder, { recursive: true }))
    return await writeBag(source, folder, names, written, options)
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
  names: string[],
  written: string[],
  options: CreateBagOptions
): Promise<BagTotals> {
  const payload = await copyPayload(source, folder, names, options)
  // Section 2.1.2: the payload folder must be there even when it is empty.
  await onFile(folder, mkdir(join(folder, 'data'), { recursive: true }))
  const bytes = [...payload.values()].reduce((sum, { size }) => sum + size, 0)
  const tags = new Map<string, Digested>()

  async function writeTag(name: string, lines: Iterable<string>): Promise<void> {
    const chunks = Array.from(lines, (line) => Buffer.from(line))
    const size = totalLength(chunks)
    written.push(name)
    await writeAtomically(
      join(folder, name),
      guardChunks(chunks, names, { size }, (found) => tags.set(name, found))
    )
  }
  async function writeManifests(
    prefix: string,
    files: ReadonlyMap<string, Digested>
  ): Promise<void> {
    for (const name of names) {
      const lines = [...files].map(([path, { hashes }]) => `${hashes[name]}  ${encodePath(path)}\n`)
      await writeTag(`${prefix}-${bagName(name)}.txt`, lines)
    }
  }

  await writeManifests('manifest', payload)
  await writeTag('bag-info.txt', [
    'Bag-Software-Agent: hyperdrive-hashes\n',
    `Bagging-Date: ${new Date().toISOString().slice(0, 10)}\n`,
    `Payload-Oxum: ${bytes}.${payload.size}\n`
  ])
  // The declaration is written last, so that a run that was killed leaves nothing that is a bag.
  tags.set('bagit.txt', await hashBytes(DECLARATION, { hashes: names }))
  await writeManifests('tagmanifest', new Map(tags))
  await writeTag('bagit.txt', [DECLARATION])
  return { files: payload.size, bytes }
}

/** Section 2.4: the common name in lower case, with only its letters and digits. */
function bagName(name: string): string {
  return getAlgorithm(name).tag.toLowerCase().replace(/\W/g, '')
}

async function copyPayload(
  source: Source,
  folder: string,
  names: string[],
  options: CreateBagOptions
): Promise<Map<string, Digested>> {
  const target = await TargetFolder.open(folder)
  const meter = await Meter.over(options, () => regularFiles(source), sizeOfFile)

  async function copy(file: SourceFile, signal: AbortSignal): Promise<[string, Digested]> {
    const { size, executable, mtime } = file
    const path = `data/${file.path}`
    if (leavesBag(path)) {
      throw new HashesError('INVALID_NAME', 'would lead out of the bag on Windows; rename it', {
        path: file.location
      })
    }
    const { onBytes, done } = meter.file(file.path, size)
    let digested!: Digested
    const chunks = guardChunks(
      file.read({ signal, onBytes }),
      names,
      { size },
      (found) => (digested = found)
    )
    const { location } = await target.locate(path)
    await writeAtomically(location, chunks, { executable, mtime }).finally(done)
    return [path, digested]
  }

  const payload = new Map<string, Digested>()
  const copies = concurrently(regularFiles(source, options.onNote), copy, {
    limit: 32,
    sizeOf: sizeOfFile,
    signal: options.signal
  })
  for await (const [path, digested] of copies) payload.set(path, digested)
  return payload
}
