import { Import, isKeepable, recordedImport, type Places } from '../add/import.js'
import { described } from '../add/incoming.js'
import type { Plan } from '../add/plan.js'
import { Catalog, type CatalogInput } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { tidyPath } from '../catalog/paths.js'
import {
  describeMalformed,
  isRecord,
  type CatalogRecord,
  type CatalogRow
} from '../catalog/rows.js'
import { parseEntry } from '../cores/entries/file.js'
import { fileKeyOf, isAtOrBelow } from '../cores/entries/keys.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { difference } from '../hash/hashes.js'
import { fromDrive, openingFor, type DriveInput } from '../store/handle.js'
import { batches, oneByOne } from '../util/batches.js'
import { MiB } from '../util/bytes.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { IDLE, Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import type { RecordOptions } from '../util/runs.js'
import type { TransferResult } from './export-objects.js'
import type { ObjectFolder } from './object-folder.js'

/** Options of `importObjects`. */
export interface ImportObjectsOptions extends CatalogOptions, TaskOptions, RecordOptions {
  /** Replace entries whose content differs. */
  readonly force?: boolean
}

/** One commit and one sync serve this many. */
const BATCH = { rows: 256, bytes: 8 * MiB }

/** A row, and the key that it goes to. */
interface Row {
  readonly row: CatalogRow
  readonly key?: string
  readonly error?: HashesError
}

/** Writes the files that a catalog lists to a drive, with their content from an object folder. */
export function importObjects(
  objects: ObjectFolder,
  input: CatalogInput,
  drive: DriveInput,
  options: ImportObjectsOptions = {}
): AsyncGenerator<TransferResult> {
  const { force, signal = new AbortController().signal } = options
  const toReplace = force ? undefined : 'with the "force" option (--force)'
  async function* importInto(hashed: HashedDrive): AsyncGenerator<TransferResult> {
    const run = await Import.into(hashed, { checksum: true, toReplace })
    const catalog = await Catalog.open(input, options)
    try {
      const meter = await Meter.over(options, () => oneByOne(catalog.scan()), sizeOf)
      for await (const batch of independentRows(catalog)) {
        const results = await importBatch(run, objects, batch, signal)
        for (const { row } of batch) meter.file(row.path, sizeOf(row)).done()
        yield* results
      }
    } finally {
      await catalog.close()
    }
  }
  return fromDrive(drive, { ...openingFor('add', options), create: true }, (hashed) =>
    recordedImport(hashed, options, importInto(hashed), ['skipped'])
  )
}

function sizeOf(row: CatalogRow): number {
  return isRecord(row) ? sizeOfFile(row) : 0
}

/** A name that meets another starts a new batch, so that it finds the other in the drive. */
async function* independentRows(catalog: Catalog): AsyncGenerator<Row[]> {
  for await (const given of batches(oneByOne(catalog.rows()), BATCH.rows, BATCH.bytes, sizeOf)) {
    const batch: Row[] = []
    for (const row of given.map((row) => withKey(row, catalog.name))) {
      const meets = ({ key }: Row): boolean =>
        Boolean(key && row.key && (isAtOrBelow(key, row.key) || isAtOrBelow(row.key, key)))
      if (batch.some(meets)) yield batch.splice(0)
      batch.push(row)
    }
    yield batch
  }
}

function withKey(row: CatalogRow, catalog: string): Row {
  try {
    if ('malformed' in row)
      throw new HashesError('INVALID_CATALOG', describeMalformed(catalog, row))
    return { row, key: isRecord(row) ? fileKeyOf(`/${tidyPath(row.path)}`) : undefined }
  } catch (error) {
    return { row, error: fileFailure(error) }
  }
}

async function importBatch(
  run: Import,
  objects: ObjectFolder,
  batch: readonly Row[],
  signal: AbortSignal
): Promise<TransferResult[]> {
  const places = await run.placesOf(batch.flatMap(({ key }) => key ?? []))
  const results: TransferResult[] = []
  const waiting: { at: number; row: CatalogRecord; plan: Plan }[] = []
  let held = 0
  async function write(): Promise<void> {
    const written = await run.write(
      waiting.map(({ plan }) => plan),
      signal
    )
    for (const { at, row } of waiting.splice(0)) {
      const { path, status, size, error } = written.shift()!
      const id = row.hashes[objects.algorithm]
      results[at] = error
        ? failure(row, error)
        : { path, status: status === 'unchanged' ? status : 'added', id, size }
    }
    held = 0
  }

  for (const [at, { row, key, error }] of batch.entries()) {
    signal.throwIfAborted()
    if (!key || !isRecord(row)) {
      results[at] = error ? failure(row, error) : { path: row.path, status: 'skipped' }
      continue
    }
    const plan = await planObject(run, objects, { key, row, places }, signal).catch(
      (error: unknown): Plan => ({ kind: 'failed', key, error: fileFailure(error) })
    )
    waiting.push({ at, row, plan })
    // A catalog need not give sizes.
    held += plan.kind === 'file' ? plan.file.size : 0
    if (held >= BATCH.bytes) await write()
  }
  await write()
  return results
}

function failure({ path }: CatalogRow, error: HashesError): TransferResult {
  return { path, status: 'failed', reason: error.reason, error }
}

async function planObject(
  run: Import,
  objects: ObjectFolder,
  {
    key,
    row,
    places
  }: { readonly key: string; readonly row: CatalogRecord; readonly places: Places },
  signal: AbortSignal
): Promise<Plan> {
  const { algorithm } = objects
  const id = row.hashes[algorithm]
  const noId = `the catalog gives no ${algorithm} to find its object by`
  if (!id) throw new HashesError('UNVERIFIABLE', noId, { path: key })

  const entry = places.entries.get(key)
  const old = entry && parseEntry(entry)
  const isSame = old?.hashes[algorithm] === id && !difference(row, old)
  const kept =
    isSame && (await isKeepable(run.context.drive, old)) && (await run.planToKeep(old, row, signal))
  if (kept) return kept

  const size = row.size ?? (await objects.sizeOf(id))
  const found = described(row, { location: objects.pathOf(id), size }, () => objects.read(id))
  return run.plan({ key, found }, places, IDLE, signal)
}
