// Files by their hashes: for a program, for the search box, and for a file that was dropped.
import { posix } from 'node:path'
import { encodePath } from '../catalog/paths.js'
import type { DriveFile } from '../cores/entries/file.js'
import { isStrong } from '../hash/algorithms.js'
import { parseHash, type HashQuery } from '../hash/encodings/query.js'
import { difference, normalizeHashes, sharedAlgorithms, type Hashes } from '../hash/hashes.js'
import { mapAll } from '../util/batches.js'
import { messageOf } from '../util/errors.js'
import { printable } from '../util/text.js'
import type { Collection } from './collection.js'
import { withSize } from './entries.js'
import { namedAs, Refusal, type Exchange } from './exchange.js'
import { faultOf, type Fault } from './faults.js'
import { sendFile } from './file.js'
import type { Holdings } from './holdings.js'
import { SMALL } from './transfers.js'

/** How many files with one hash are looked at. */
const MOST_COPIES = 100

function understood<T>(parse: () => T): T {
  try {
    return parse()
  } catch (error) {
    throw new Refusal(400, messageOf(error))
  }
}

export async function findAny(
  collection: Collection,
  queries: readonly HashQuery[],
  most: number,
  signal: AbortSignal
): Promise<DriveFile[]> {
  const found = new Map<string, DriveFile>()
  for (const query of queries)
    for (const file of await collection.find(query, most, signal)) found.set(file.path, file)
  return collection.use((drive) => mapAll([...found.values()], (file) => withSize(drive, file)))
}

interface Copy {
  readonly file: DriveFile
  fault: Fault | undefined
  /** Set if it has just been read whole. */
  isIntact?: true
}

/** Those without a known fault come first. */
async function copiesOf({ faults }: Holdings, files: readonly DriveFile[]): Promise<Copy[]> {
  const known = await faults.of(files)
  const copies = files.map((file, at) => ({ file, fault: known[at] }))
  return copies.sort((a, b) => Number(Boolean(a.fault)) - Number(Boolean(b.fault)))
}

/** Reads one copy after another until one is intact, and notes in each what was found. */
async function firstIntact(
  { transfers }: Holdings,
  copies: readonly Copy[],
  signal: AbortSignal
): Promise<Copy | undefined> {
  for (const copy of copies) {
    copy.fault = faultOf(await transfers.examine(copy.file, signal))
    if (!copy.fault) return Object.assign(copy, { isIntact: true })
  }
  return undefined
}

export async function sendByHash(
  exchange: Exchange,
  holdings: Holdings,
  hash: string
): Promise<void> {
  const { signal, root } = exchange
  const query = understood(() => parseHash(hash))
  const files = await findAny(holdings.collection, [query], MOST_COPIES, signal)
  if (files.length === 0) throw new Refusal(404, 'No file in the collection records this hash.')
  const copies = files.length > 1 ? await copiesOf(holdings, files) : []
  // A large file cannot wait to be read twice, so it changes to a spare where it fails.
  const isSmall = files[0]!.size! <= SMALL
  const intact = isSmall && !exchange.isHead && (await firstIntact(holdings, copies, signal))
  const file = (intact || copies[0])?.file ?? files[0]!
  const spares = copies
    .map((copy) => copy.file)
    .filter((other) => !isSmall && other !== file && !difference(file, other))
  const headers = {
    'content-location': `${root}files${encodePath(file.path)}`,
    'content-disposition': namedAs(posix.basename(file.path), 'inline')
  }
  return sendFile(exchange, holdings, file, file.path, { headers, spares })
}

/**
 * Given `size` and digests by their algorithms, the files that share one and contradict none. A visitor
 * may delete their own on our word, so a copy is read before it is called intact.
 */
export async function sendMatches(exchange: Exchange, holdings: Holdings): Promise<void> {
  const { signal } = exchange
  const { size, ...digests } = Object.fromEntries(exchange.query)
  const hashes: Hashes = understood(() => normalizeHashes(digests))
  const queries = Object.entries(hashes).map(([name, digest]) => ({ digest, algorithms: [name] }))
  const wanted = { size: size === undefined ? undefined : Number(size), hashes }
  const found = (await findAny(holdings.collection, queries, MOST_COPIES + 1, signal)).filter(
    (file) => !difference(wanted, file)
  )
  const isCertain = ({ file }: Copy): boolean =>
    sharedAlgorithms(hashes, file.hashes).some(isStrong)
  const copies = (await copiesOf(holdings, found)).slice(0, MOST_COPIES)
  await firstIntact(holdings, copies.some(isCertain) ? copies.filter(isCertain) : copies, signal)

  const files = copies.map((copy) => {
    const { file, fault, isIntact } = copy
    const { path } = file
    const by = sharedAlgorithms(hashes, file.hashes)
    return { path, shown: printable(path), by, isCertain: isCertain(copy), isIntact, fault }
  })
  const answer = JSON.stringify({ files, hasMore: found.length > MOST_COPIES })
  return exchange.sendWhole(200, { 'content-type': 'application/json' }, answer)
}
