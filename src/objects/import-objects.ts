import { Catalog, type CatalogInput } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { tidyPath } from '../catalog/paths.js'
import {
  describeMalformed,
  isRecord,
  type CatalogRecord,
  type CatalogRow
} from '../catalog/rows.js'
import { isStored } from '../cores/blocks/blob-reader.js'
import { Drive } from '../cores/drive.js'
import { entryAt, fileKeyOf, parseEntry } from '../cores/entries/entry.js'
import { assertWritable } from '../cores/errors.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { planWrite, writeFile } from '../drive/write/write.js'
import { needsSize } from '../hash/algorithms.js'
import { difference, union } from '../hash/hashes.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import type { TransferResult } from './export-objects.js'
import type { ObjectFolder } from './object-folder.js'

/** Options of `importObjects`. */
export interface ImportObjectsOptions extends CatalogOptions, TaskOptions {
  /** Replace entries whose content differs. */
  readonly force?: boolean
}

/** Writes the files that a catalog lists to a drive, with their content from an object folder. */
export async function* importObjects(
  objects: ObjectFolder,
  input: CatalogInput,
  drive: HashedDrive,
  options: ImportObjectsOptions = {}
): AsyncGenerator<TransferResult> {
  await assertWritable(Drive.of(drive))
  const catalog = await Catalog.open(input, options)
  async function* flat(batches: AsyncIterable<CatalogRow[]>): AsyncGenerator<CatalogRow> {
    for await (const rows of batches) yield* rows
  }
  const sizeOf = (row: CatalogRow): number => (isRecord(row) ? sizeOfFile(row) : 0)
  try {
    const meter = await Meter.over(options, () => flat(catalog.scan()), sizeOf)
    for await (const row of flat(catalog.rows())) {
      const { path } = row
      options.signal?.throwIfAborted()
      let result: TransferResult
      try {
        if ('malformed' in row)
          throw new HashesError('INVALID_CATALOG', describeMalformed(catalog.name, row))
        result = isRecord(row)
          ? await importRecord(row, objects, drive, options)
          : { path, status: 'skipped' }
      } catch (error) {
        const failure = fileFailure(error)
        if (failure.path === Drive.of(drive).folder) throw failure
        result = { path, status: 'failed', reason: failure.reason, error: failure }
      }
      meter.file(path, sizeOf(row)).done()
      yield result
    }
  } finally {
    await catalog.close()
  }
}

async function importRecord(
  record: CatalogRecord,
  objects: ObjectFolder,
  hashed: HashedDrive,
  { force, signal }: ImportObjectsOptions
): Promise<TransferResult> {
  const drive = Drive.of(hashed)
  const { algorithm } = objects
  const path = fileKeyOf(`/${tidyPath(record.path)}`)
  const id = record.hashes[algorithm]
  const noId = `the catalog gives no ${algorithm} to find its object by`
  if (!id) throw new HashesError('UNVERIFIABLE', noId, { path })

  const entry = await entryAt(drive, path)
  const current = entry && parseEntry(entry)
  if (current) {
    const same =
      !current.problem && current.hashes[algorithm] === id && !difference(record, current)
    if (same && (await isStored(drive, current)))
      return { path, status: 'unchanged', id, size: current.size }
    const reason = 'the drive has another file there; replace it with the "force" option (--force)'
    if (!same && !force) throw new HashesError('FILE_EXISTS', reason, { path })
  }

  const hashes = union(hashed.algorithms, Object.keys(record.hashes))
  const unsized = record.size === undefined && hashes.some(needsSize)
  const size = unsized ? (await digestChunks(objects.read(id), [])).size : record.size
  const plan = planWrite(path, hashes, { expect: record.hashes, size, signal })
  await writeFile(drive, objects.read(id), plan)
  return { path, status: 'added', id, size }
}
