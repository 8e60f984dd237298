import type { DriveFile } from '../cores/entries.js'
import { isStrong } from '../hash/algorithms.js'
import { pick } from '../hash/hashes.js'
import { ObjectFolder } from '../objects/object-folder.js'
import { agreement, Inventory } from '../source/inventory.js'
import { Sources, type SourceInput } from '../source/open.js'
import type { Source } from '../source/source.js'
import { isStore } from '../store/folder.js'
import type { Bytes } from '../util/async.js'
import { codeOf } from '../util/errors.js'
import type { Offers } from './save-file.js'

/** A drive, an object folder, or the path of either or of a plain folder. */
export type ReuseInput = SourceInput | ObjectFolder

export interface ReuseOptions {
  /** Places to copy matching content from, verified, before the drive's own is read. */
  readonly reuse?: readonly ReuseInput[]
}

export async function openOffers(
  sources: Sources,
  { reuse = [] }: ReuseOptions
): Promise<Offers | undefined> {
  const all: Offers[] = []
  for (const input of reuse) {
    const objects = await asObjectFolder(input)
    if (objects) all.push(objectOffers(objects))
    // Its files may hold the content even where the ids are of no use, as for another algorithm.
    if (!(input instanceof ObjectFolder)) all.push(sourceOffers(await sources.open(input)))
  }
  if (all.length === 0) return undefined
  return async function* (file, signal) {
    for (const offers of all) yield* offers(file, signal)
  }
}

async function asObjectFolder(input: ReuseInput): Promise<ObjectFolder | null> {
  if (input instanceof ObjectFolder) return input
  if (typeof input !== 'string' || isStore(input)) return null
  try {
    return await ObjectFolder.open(input)
  } catch (error) {
    if (codeOf(error) === 'INVALID_ARGUMENT') return null
    throw error
  }
}

function objectOffers(objects: ObjectFolder): Offers {
  return async function* ({ hashes }) {
    const id = hashes[objects.algorithm]
    if (id && (await objects.has(id))) yield objects.read(id)
  }
}

function sourceOffers(source: Source): Offers {
  let listing: Promise<Inventory> | undefined
  return async function* (file: DriveFile, signal): AsyncGenerator<Bytes> {
    const inventory = await (listing ??= Inventory.of(source.files(), { signal }))
    const content = {
      size: file.size,
      hashes: pick(file.hashes, Object.keys(file.hashes).filter(isStrong))
    }
    await inventory.prepareFor(content, signal)
    const items = Object.entries(content.hashes).flatMap((hash) => inventory.withDigest(...hash))
    for (const item of new Set(items)) {
      if (agreement(content, item).length > 0) yield item.file.read({ signal })
    }
  }
}
