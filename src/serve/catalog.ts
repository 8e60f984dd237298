// A folder as a catalog.
import { namesFor, writeManifest } from '../catalog/manifest.js'
import { encodePath } from '../catalog/paths.js'
import { WRITERS, type ManifestFormat } from '../catalog/writers.js'
import type { DriveFile } from '../cores/entries/file.js'
import { getAlgorithm } from '../hash/algorithms.js'
import { digestChunks } from '../hash/stream-hasher.js'
import type { Source, SourceFile } from '../source/source.js'
import { KiB, MiB } from '../util/bytes.js'
import { codeOf, messageOf } from '../util/errors.js'
import { LIST_TYPE, listLink } from '../web/served-folder.js'
import type { Collection } from './collection.js'
import { batchesOf, firstUnder, isFolder } from './entries.js'
import { namedAs, NOT_FOUND, Refusal, type Exchange } from './exchange.js'
import type { Transfers } from './transfers.js'

/** As the `hash` of a jsonl list: whatever each file records. Our own client asks for that. */
export const RECORDED = 'recorded'

/** How much content one request may have read, for hashes that are not recorded. */
export const MOST_READ = 64 * MiB
/** A file costs some time however small it is. */
export const costOfReading = ({ size = 0 }: DriveFile): number => Math.max(size, 4 * KiB)
/** A list that fails within this many bytes gets a status. A longer one is cut. */
const HELD = 256 * KiB
const PIECE = 32 * KiB

const TEXT = 'text/plain; charset=utf-8'
const FILES: Record<ManifestFormat, readonly [type: string, name?: string]> = {
  gnu: [TEXT],
  bsd: [TEXT, 'CHECKSUMS'],
  sfv: [TEXT, 'files.sfv'],
  hashdeep: [TEXT, 'hashdeep.txt'],
  ia: ['application/xml', 'files.xml'],
  csv: ['text/csv; charset=utf-8', 'files.csv'],
  jsonl: [LIST_TYPE, 'files.jsonl'],
  metalink: ['application/metalink4+xml', 'files.meta4']
}

/** The Link header by which our own client takes a page for a folder. */
export function linkToList({ root }: Exchange, folder: string, anchor?: string): string {
  return listLink(`${root}catalog${encodePath(folder)}?format=jsonl&hash=${RECORDED}`, anchor)
}

/** As coreutils' lists are called, such as SHA256SUMS. */
export const sumsName = (name: string): string => `${getAlgorithm(name).tag.toUpperCase()}SUMS`

/** Those of the recorded hashes that a format is written with: its usual ones if it can be. */
export function fittingHashes(format: ManifestFormat, recorded: readonly string[]): string[] {
  const { defaults, allowed, single } = WRITERS[format]
  if (defaults.every((name) => recorded.includes(name))) return [...defaults]
  const fitting = recorded.filter((name) => allowed?.includes(name) ?? true)
  return single ? fitting.slice(0, 1) : fitting
}

export async function sendCatalog(
  exchange: Exchange,
  collection: Collection,
  transfers: Transfers,
  folder: string
): Promise<void> {
  const { query, signal } = exchange
  const format = (query.get('format') ?? 'gnu') as ManifestFormat
  const asked = query.getAll('hash').flatMap((list) => list.split(',').filter(Boolean))
  const first = await firstUnder(collection, folder)
  if (!first && !(await isFolder(collection, folder))) throw NOT_FOUND

  const isAsRecorded = format === 'jsonl' && asked.join() === RECORDED
  if (!first && !isAsRecorded) throw new Refusal(404, 'This folder has no files to list.')
  const names = isAsRecorded ? [] : chosenHashes(format, asked, first!)
  const baseUrl =
    format === 'metalink' ? `${exchange.baseUrl}files${encodePath(folder)}` : undefined
  const source = folderSource(collection, transfers, folder)
  const lines = isAsRecorded
    ? recordedLines(source)
    : writeManifest(source, names, { format, baseUrl, signal })

  const [type, name = sumsName(names[0]!)] = FILES[format]
  const headers = {
    'content-type': type,
    // In the sandbox, a browser would show XML without its tags.
    'content-disposition': namedAs(name, format === 'ia' ? 'attachment' : 'inline'),
    'content-security-policy': "sandbox allow-downloads; default-src 'none'"
  }
  await exchange.send(200, headers, inPieces(lines), HELD).catch((error: unknown) => {
    throw codeOf(error) === 'INVALID_NAME' ? new Refusal(409, messageOf(error)) : error
  })
}

function chosenHashes(format: ManifestFormat, asked: string[], first: DriveFile): string[] {
  try {
    const usual = namesFor({ format })
    const fitting = fittingHashes(format, Object.keys(first.hashes))
    return namesFor({ format, hashes: [asked, fitting, usual].find(({ length }) => length > 0) })
  } catch (error) {
    throw new Refusal(400, messageOf(error))
  }
}

function folderSource(collection: Collection, transfers: Transfers, folder: string): Source {
  let allowance = MOST_READ
  function toSourceFile(path: string, file: DriveFile): SourceFile {
    const { size, hashes, stat, problem } = file
    if (problem) throw problem
    const read = (): AsyncIterable<Uint8Array> => transfers.read(file)
    return {
      path,
      location: file.path,
      identity: file.path,
      size,
      mtime: stat?.mtime,
      recorded: hashes,
      read,
      async digest(names, task) {
        allowance -= costOfReading(file)
        if (allowance >= 0) return digestChunks(read(), names, { ...task, size })
        const lacking = names.filter((name) => !(name in hashes)).join(', ')
        const has = Object.keys(hashes).join(', ') || 'none'
        throw new Refusal(
          409,
          `${path} has no recorded ${lacking}, and the folder is too large to be read for it. Choose from the hashes that it has (${has}), or ask the keeper to run backfill.`
        )
      }
    }
  }
  return {
    kind: 'drive',
    name: folder,
    async *files() {
      for await (const children of batchesOf(collection, folder, { isDeep: true }))
        yield children.map(({ name, file }) => toSourceFile(name, file!))
    }
  }
}

async function* recordedLines(source: Source): AsyncGenerator<string> {
  for await (const files of source.files())
    for (const { path, size, recorded } of files)
      yield `${JSON.stringify({ path, size, hashes: recorded })}\n`
}

async function* inPieces(lines: AsyncIterable<string>): AsyncGenerator<string> {
  let piece = ''
  for await (const line of lines) {
    piece += line
    if (piece.length < PIECE) continue
    yield piece
    piece = ''
  }
  yield piece
}
