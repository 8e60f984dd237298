// Passes over the list of files, a page of results at a time: for the search box, and for files with faults.
import { steadyTime } from '#runtime'
import type { DriveFile } from '../cores/entries/file.js'
import { matchesQuery } from '../hash/encodings/query.js'
import { printable } from '../util/text.js'
import type { Collection } from './collection.js'
import { fileAt, isFolder, PAGE, scanFolder, type Child, type Listing } from './entries.js'
import { NOT_FOUND, type Exchange } from './exchange.js'
import { findAny } from './find.js'
import type { Holdings } from './holdings.js'
import { sendFaultsPage, sendFoundPage, sendNotFoundPage } from './pages/found.js'
import { readPasted, visible } from './pasted.js'

/** After so long a page gives what it has, and a link to go on. A proxy commonly waits for a minute. */
const PATIENCE_MS = 30_000
/** A digest is seldom a part of a name, so its answer does not wait for a pass over them all. */
const PATIENCE_WITH_DIGEST_MS = 200

/** The same for any case and Unicode form, with or without accents. Upper case makes `ß` and `ss` one. */
function folded(text: string): string {
  return visible(text)
    .normalize('NFKD')
    .toLowerCase()
    .toUpperCase()
    .replace(/[\u0300-\u036f]/g, '')
}

/** Pages show a control character as an escape, and so does the box with a query that had one. */
function unescaped(text: string): string {
  return text.replace(/\\u[0-9a-f]{4}/g, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(2), 16))
    return printable(character) === escape ? character : escape
  })
}

export async function sendSearch(exchange: Exchange, holdings: Holdings): Promise<void> {
  const { collection, totals } = holdings
  const { query, signal } = exchange
  const text = unescaped(query.get('q') ?? '')
  const part = folded(text).trim().replaceAll('\\', '/')
  if (part === '') return sendNotFoundPage(exchange, { text: '' })

  const pasted = readPasted(text)
  const { readings, isLikely } = pasted
  const isFirstPage = !query.has('from')
  // Many short words can be read as a checksum, and the pass finds those too.
  const lookups = readings.filter(({ digest }) => isFirstPage && (isLikely || digest.length > 8))
  const indexed = await findAny(collection, lookups, PAGE + 1, signal)
  // The index has no order to go on from, so more than a page is left to the pass.
  const isDigest = isFirstPage && (isLikely || indexed.length > 0) && indexed.length <= PAGE
  const isWanted = ({ path, hashes }: DriveFile): boolean =>
    folded(path).includes(part) || readings.some((reading) => matchesQuery(hashes, reading))
  const pick = (files: DriveFile[]): DriveFile[] => files.filter(isWanted)
  const patience = isDigest ? PATIENCE_WITH_DIGEST_MS : PATIENCE_MS
  const { children, next } = await search(exchange, collection, '/', pick, patience)

  for (const file of isDigest ? indexed : []) {
    const name = file.path.slice(1)
    if (!children.some((child) => child.name === name)) children.push({ name, file })
  }
  if (children.length > 0)
    return sendFoundPage(exchange, holdings, text, { children, next }, isDigest)
  if (!isDigest) return sendNotFoundPage(exchange, { text, next })
  const { figures, isCurrent } = await totals.ofDrive()
  const known = isCurrent ? figures : undefined
  return sendNotFoundPage(exchange, { text, next, digest: pasted, figures: known })
}

export async function sendFaults(
  exchange: Exchange,
  holdings: Holdings,
  folder: string
): Promise<void> {
  const { collection, faults } = holdings
  if (!(await isFolder(collection, folder))) throw NOT_FOUND
  const onlyFailed = exchange.query.has('failed')
  const found = await search(exchange, collection, folder, async (entries) => {
    const files = entries.filter(({ blob }) => blob)
    const known = await faults.of(files, onlyFailed)
    return files.filter((_, at) => known[at])
  })
  return sendFaultsPage(exchange, holdings, folder, found, onlyFailed)
}

/** A page of the files that `pick` keeps, from the request's `from` on. It has fewer if time runs out. */
async function search(
  { query, signal }: Exchange,
  collection: Collection,
  folder: string,
  pick: (files: DriveFile[]) => DriveFile[] | Promise<DriveFile[]>,
  patience = PATIENCE_MS
): Promise<Listing> {
  const children: Child[] = []
  const range = { from: query.get('from') ?? '', signal, until: steadyTime() + patience }
  const rest = await scanFolder(collection, folder, range, async (entries, drive) => {
    for (const entry of await pick(entries)) {
      const file = entry.blob ? entry : await fileAt(drive, entry.path)
      if (file && children.push({ name: entry.path.slice(folder.length), file }) > PAGE)
        return false
    }
    return true
  })
  return { children: children.slice(0, PAGE), next: children[PAGE]?.name ?? rest }
}
