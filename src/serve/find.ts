// Files by their hashes: for a program, for the search box, and for a file that was dropped.
import { create as disposition } from 'content-disposition'
import { posix } from 'node:path'
import { encodePath } from '../catalog/paths.js'
import { isStored } from '../cores/content/content.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { isStrong } from '../hash/algorithms.js'
import { parseHash, type HashQuery } from '../hash/encodings/query.js'
import { difference, normalizeHashes, sharedAlgorithms, type Hashes } from '../hash/hashes.js'
import { messageOf } from '../util/errors.js'
import { printable } from '../util/text.js'
import type { Collection } from './collection.js'
import { withSize } from './entries.js'
import { Refusal, type Exchange } from './exchange.js'
import { sendFile } from './file.js'
import { sendFoundPage } from './pages/found.js'
import { readingsOf } from './pasted.js'
import type { Transfers } from './transfers.js'

const MOST_FOUND = 100
/** How many files with one hash are looked at, for one whose content is stored here. */
const MOST_COPIES = 16

function understood<T>(parse: () => T): T {
  try {
    return parse()
  } catch (error) {
    throw new Refusal(400, messageOf(error))
  }
}

export async function sendByHash(
  exchange: Exchange,
  collection: Collection,
  transfers: Transfers,
  hash: string
): Promise<void> {
  const query = understood(() => parseHash(hash))
  const files = await collection.find(query, MOST_COPIES, exchange.signal)
  if (files.length === 0) throw new Refusal(404, 'No file in the collection records this hash.')
  const file = await collection.use(async (drive) => withSize(drive, await bestOf(drive, files)))
  return sendFile(exchange, transfers, file, file.path, {
    'content-location': `${exchange.root}files${encodePath(file.path)}`,
    'content-disposition': disposition(printable(posix.basename(file.path)), { type: 'inline' })
  })
}

async function bestOf(drive: Drive, files: readonly DriveFile[]): Promise<DriveFile> {
  for (const file of files) if (await isStored(drive, file)) return file
  return files[0]!
}

async function findAny(
  { signal }: Exchange,
  collection: Collection,
  queries: readonly HashQuery[]
): Promise<DriveFile[]> {
  const found = new Map<string, DriveFile>()
  for (const query of queries)
    for (const file of await collection.find(query, MOST_FOUND + 1, signal))
      found.set(file.path, file)
  return [...found.values()]
}

export async function sendSearch(exchange: Exchange, collection: Collection): Promise<void> {
  const text = exchange.query.get('q') ?? ''
  const readings = readingsOf(text)
  const files = readings.length > 0 ? await findAny(exchange, collection, readings) : undefined
  return sendFoundPage(exchange, text, files, MOST_FOUND)
}

/** Given `size` and digests by their algorithms, the files that share one and contradict none. */
export async function sendMatches(exchange: Exchange, collection: Collection): Promise<void> {
  const { size, ...digests } = Object.fromEntries(exchange.query)
  const hashes: Hashes = understood(() => normalizeHashes(digests))
  const queries = Object.entries(hashes).map(([name, digest]) => ({ digest, algorithms: [name] }))
  const wanted = { size: size === undefined ? undefined : Number(size), hashes }
  const found = (await findAny(exchange, collection, queries)).filter(
    (file) => !difference(wanted, file)
  )
  const files = found.slice(0, MOST_FOUND).map((file) => {
    const by = sharedAlgorithms(hashes, file.hashes)
    return { path: file.path, shown: printable(file.path), by, isCertain: by.some(isStrong) }
  })
  const answer = JSON.stringify({ files, hasMore: found.length > MOST_FOUND })
  return exchange.sendWhole(200, { 'content-type': 'application/json' }, answer)
}
