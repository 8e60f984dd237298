// The files of an object folder: finding them, and packing and unpacking their bytes.
import { createReadStream } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline, Readable, type Transform } from 'node:stream'
import { createDeflate, createGunzip, createGzip, createInflate } from 'node:zlib'
import { noop } from '../util/async.js'
import { KiB, type Bytes } from '../util/bytes.js'
import { codeOf, fileError, HashesError, messageOf, unlessAbsent } from '../util/errors.js'
import { orderedLevels, type ObjectFile, type Slicing } from './slicing.js'

/** How objects are stored. */
export type Compression = 'none' | 'gzip' | 'zlib'

export const COMPRESSIONS: readonly string[] = ['none', 'gzip', 'zlib']

const ID = /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/

/** Files named like objects, in the order of their paths. `enter` says which folders to visit. */
export async function* objectFiles(
  root: string,
  enter: (folders: readonly string[]) => boolean = () => true,
  folders: readonly string[] = []
): AsyncGenerator<ObjectFile> {
  const folder = join(root, ...folders)
  const entries = (await unlessAbsent(folder, readdir(folder, { withFileTypes: true }))) ?? []
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const below = [...folders, entry.name]
    if (entry.isFile() && ID.test(entry.name)) yield { id: entry.name, folders }
    else if (entry.isDirectory() && /^[0-9a-f]+$/.test(entry.name) && enter(below)) {
      yield* objectFiles(root, enter, below)
    }
  }
}

/** Objects in the order of their ids, after `after`. It sorts only what the folders leave unsorted. */
export async function* objectsInOrder(
  root: string,
  slicing: Slicing,
  after: string
): AsyncGenerator<ObjectFile> {
  const levels = orderedLevels(slicing)
  const prefixOf = (folders: readonly string[]): string =>
    folders
      .slice(0, levels)
      .reduce((id, name, level) => id + name.slice(id.length - slicing[level]![0]), '')
  const mayFollow = (folders: readonly string[]): boolean => {
    const prefix = prefixOf(folders)
    return prefix >= after.slice(0, prefix.length)
  }

  let group: ObjectFile[] = []
  const sorted = (): ObjectFile[] => group.sort((a, b) => (a.id < b.id ? -1 : 1))
  for await (const object of objectFiles(root, mayFollow)) {
    if (group[0] && prefixOf(group[0].folders) !== prefixOf(object.folders)) {
      yield* sorted()
      group = []
    }
    if (object.id > after) group.push(object)
  }
  yield* sorted()
}

function through(chunks: Bytes, transform: Transform): AsyncIterable<Buffer> {
  return pipeline(Readable.from(chunks, { highWaterMark: 1 }), transform, noop)
}

export async function* pack(chunks: Bytes, compression: Compression): AsyncGenerator<Uint8Array> {
  if (compression === 'none') yield* chunks
  else yield* through(chunks, compression === 'gzip' ? createGzip() : createDeflate())
}

export async function* unpackFile(path: string, compression: Compression): AsyncGenerator<Buffer> {
  const options = { chunkSize: 64 * KiB }
  const file = createReadStream(path) as AsyncIterable<Buffer>
  try {
    if (compression === 'none') yield* file
    else
      yield* through(file, compression === 'gzip' ? createGunzip(options) : createInflate(options))
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw fileError(error, path)
    const reason = `is not whole ${compression} data (${messageOf(error)}); restore it from another copy`
    throw new HashesError('HASH_MISMATCH', reason, { path, cause: error })
  }
}

/** The compression that a file's first bytes suggest. Plain content can start in any way. */
export async function apparentCompression(path: string): Promise<Compression | 'bz2' | 'lzma'> {
  for await (const start of createReadStream(path, { end: 5 }) as AsyncIterable<Buffer>) {
    const hex = start.toString('hex')
    if (hex.startsWith('1f8b')) return 'gzip'
    if (/^78(01|5e|9c|da)/.test(hex)) return 'zlib'
    if (/^425a683[1-9]/.test(hex)) return 'bz2'
    if (/^(fd377a585a00|5d0000)/.test(hex)) return 'lzma'
  }
  return 'none'
}

export function unsupportedCompression(compression: string, path: string): HashesError {
  const reason = `${compression} compression is not supported; unpack the objects, or use none, gzip or zlib`
  return new HashesError('UNSUPPORTED', reason, { path })
}
