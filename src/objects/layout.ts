import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { getAlgorithm } from '../hash/algorithms.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { fileFailure, invalidArgument, onFile } from '../util/errors.js'
import {
  apparentCompression,
  COMPRESSIONS,
  objectFiles,
  unpackFile,
  unsupportedCompression,
  type Compression
} from './files.js'
import {
  foldersOf,
  formatSlicing,
  inferSlicing,
  parseSlicing,
  type ObjectFile,
  type Slicing
} from './slicing.js'

/** What is left out is taken from the objects already there, or else has its default. */
export interface LayoutOptions {
  /** `sha1`, the default, or `sha2-256`. */
  readonly algorithm?: string
  /** The default is `0:2/2:4/4:6`. */
  readonly slicing?: string
  /** The default is `none`. */
  readonly compression?: Compression
}

export interface Layout {
  readonly algorithm: string
  readonly slicing: Slicing
  readonly compression: Compression
}

const SAMPLES = 16

/** Software Heritage keeps the layout in its own configuration, so the folder itself must tell us. */
export async function layoutOf(root: string, options: LayoutOptions): Promise<Layout> {
  if (options.compression && !COMPRESSIONS.includes(options.compression)) {
    throw unsupportedCompression(options.compression, root)
  }
  const samples: ObjectFile[] = []
  for await (const object of objectFiles(root)) {
    samples.push(object)
    if (samples.length === SAMPLES) break
  }

  const found = samples[0]?.id.length === 64 ? 'sha2-256' : 'sha1'
  const { name: algorithm, length } = getAlgorithm(options.algorithm ?? found)
  if (algorithm !== 'sha1' && algorithm !== 'sha2-256') {
    throw invalidArgument(`objects are keyed by sha1 or sha2-256, not by ${algorithm}`, root)
  }
  const given =
    options.slicing === undefined ? undefined : parseSlicing(options.slicing, 2 * length)
  if (samples.length === 0) {
    const slicing = given ?? parseSlicing('0:2/2:4/4:6', 2 * length)
    return { algorithm, slicing, compression: options.compression ?? 'none' }
  }

  const conflict = (what: string): Error =>
    invalidArgument(`its objects are ${what}; leave that option out, or use a new folder`, root)
  if (algorithm !== found) throw conflict(`keyed by ${found}`)
  const slicing = given ?? inferSlicing(samples)
  if (!slicing)
    throw invalidArgument('its objects do not lie in folders named after their ids', root)
  if (!samples.some(({ id, folders }) => foldersOf(id, slicing).join() === folders.join())) {
    throw conflict(`sliced as "${formatSlicing(inferSlicing(samples) ?? [])}"`)
  }
  const { compression, proven } = await compressionOf(root, samples, algorithm)
  if (proven && compression !== (options.compression ?? compression))
    throw conflict(`stored as "${compression}"`)
  return { algorithm, slicing, compression: options.compression ?? compression }
}

/** A plain object may itself be a gzip file, so only its id can settle how it is stored. */
async function compressionOf(
  root: string,
  samples: readonly ObjectFile[],
  algorithm: string
): Promise<{ compression: Compression; proven: boolean }> {
  const files = await Promise.all(
    samples.map(async ({ id, folders }) => {
      const path = join(root, ...folders, id)
      const { size } = await onFile(path, stat(path))
      return { id, path, size, apparent: await onFile(path, apparentCompression(path)) }
    })
  )
  for (const { id, path, apparent } of files.sort((a, b) => a.size - b.size)) {
    for (const compression of new Set([apparent, 'none'] as const)) {
      if (compression === 'bz2' || compression === 'lzma') continue
      const chunks = unpackFile(path, compression)
      const found = await digestChunks(chunks, [algorithm]).catch(fileFailure)
      if ('hashes' in found && found.hashes[algorithm] === id) return { compression, proven: true }
    }
  }
  const { apparent } = files.at(-1)!
  if (apparent === 'bz2' || apparent === 'lzma') throw unsupportedCompression(apparent, root)
  return { compression: apparent, proven: false }
}
