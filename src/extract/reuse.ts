// Finding a file's content in other places: plain folders, drives and object folders.
import type { DriveFile } from '../cores/entries/file.js'
import { isStrong } from '../hash/algorithms.js'
import { pick } from '../hash/hashes.js'
import { ObjectFolder } from '../objects/object-folder.js'
import { Inventory, matchingAlgorithms } from '../source/inventory.js'
import type { SourceInput, Sources } from '../source/open.js'
import type { Source } from '../source/source.js'
import { isStore } from '../store/folder.js'
import type { Bytes } from '../util/bytes.js'
import { codeOf } from '../util/errors.js'
import type { FindMatches } from './saver.js'

/** A drive, an object folder, or the path of either or of a plain folder. */
export type ReuseInput = SourceInput | ObjectFolder

export interface ReuseOptions {
  /** Places to copy matching content from, verified, before the drive's own is read. */
  readonly reuse?: readonly ReuseInput[]
}

/** A folder can be both: its files may hold content even where their ids are of no use. */
export interface ReusePlace {
  readonly objects: ObjectFolder | null
  readonly source: Source | null
  /** The source's files, listed when they are first needed. */
  readonly inventory: (signal?: AbortSignal) => Promise<Inventory>
}

export interface Match {
  /** Set for a plain file. */
  readonly path?: string
  readonly read: () => Bytes
}

export async function openReusePlace(sources: Sources, input: ReuseInput): Promise<ReusePlace> {
  const objects = await asObjectFolder(input)
  const source = input instanceof ObjectFolder ? null : await sources.open(input)
  let listing: Promise<Inventory> | undefined
  return {
    objects,
    source,
    inventory: (signal) => (listing ??= Inventory.of(source!.files(), { signal }))
  }
}

async function asObjectFolder(input: ReuseInput): Promise<ObjectFolder | null> {
  if (input instanceof ObjectFolder) return input
  if (typeof input !== 'string' || (await isStore(input))) return null
  try {
    return await ObjectFolder.open(input)
  } catch (error) {
    if (codeOf(error) === 'INVALID_ARGUMENT') return null
    throw error
  }
}

/** The objects that are named by a hash of `file`, and the files that agree with it on `names`. */
export async function* matchesIn(
  places: readonly ReusePlace[],
  { size, hashes }: DriveFile,
  names: readonly string[],
  signal?: AbortSignal
): AsyncGenerator<Match> {
  const content = { size, hashes: pick(hashes, names) }
  for (const { objects, source, inventory } of places) {
    const id = objects && hashes[objects.algorithm]
    if (id && (await objects.has(id))) yield { read: () => objects.read(id) }
    if (!source || names.length === 0) continue

    const files = await inventory(signal)
    await files.hashCandidates(content, signal)
    const seen = new Set<number>()
    for (const [name, digest] of Object.entries(content.hashes))
      for (const item of files.withDigest(name, digest) ?? []) {
        if (seen.has(item.number) || matchingAlgorithms(content, item).length === 0) continue
        seen.add(item.number)
        const path = source.kind === 'folder' ? item.file.location : undefined
        yield { path, read: () => item.file.read({ signal }) }
      }
  }
}

export async function openReuse(
  sources: Sources,
  { reuse = [] }: ReuseOptions
): Promise<FindMatches | undefined> {
  const places: ReusePlace[] = []
  for (const input of reuse) places.push(await openReusePlace(sources, input))
  if (places.length === 0) return undefined
  return async function* (file, signal) {
    const strong = Object.keys(file.hashes).filter(isStrong)
    for await (const { read } of matchesIn(places, file, strong, signal)) yield read()
  }
}
