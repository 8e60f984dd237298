// Between an object folder and a drive.
import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { CatalogOptions } from '../catalog/format.js'
import { tidyPath } from '../catalog/check/paths.js'
import { Catalog, type CatalogInput } from '../catalog/read.js'
import {
  describeMalformed,
  isRecord,
  type CatalogRecord,
  type CatalogRow
} from '../catalog/rows.js'
import { assertWritable } from '../drive/availability.js'
import { isStored } from '../drive/blob-reader.js'
import { entryAt, fileKeyOf, inspect } from '../drive/entries.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { planWrite, writeFile } from '../drive/write.js'
import { IDENTITY, needsSize } from '../hash/algorithms.js'
import { difference, union } from '../hash/hashes.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { withSource, type SourceInput } from '../source/open.js'
import { regularFiles, type SourceFile } from '../source/source.js'
import { concurrently } from '../util/async.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { Meter, sizeOfFile, type FileTask, type TaskOptions } from '../util/progress.js'
import type { ObjectCheck, ObjectFolder } from './object-folder.js'

export interface TransferResult {
  /** In the drive, or as the catalog writes it. */
  readonly path: string
  readonly status: 'added' | 'unchanged' | 'skipped' | 'failed'
  readonly id?: string
  readonly size?: number
  readonly error?: HashesError
}

/** Adds every file of a drive or folder to an object folder. */
export function exportObjects(
  input: SourceInput,
  objects: ObjectFolder,
  options: TaskOptions = {}
): AsyncGenerator<TransferResult> {
  return withSource(input, async function* (source) {
    const meter = await Meter.over(options, () => regularFiles(source), sizeOfFile)
    async function exportOne(file: SourceFile, signal: AbortSignal): Promise<TransferResult> {
      const { path, size } = file
      const { onBytes, done } = meter.file(path, size)
      try {
        return { path, size, ...(await exportFile(file, objects, { signal, onBytes })) }
      } catch (error) {
        return { path, status: 'failed', error: fileFailure(error) }
      } finally {
        done()
      }
    }
    yield* concurrently(regularFiles(source), exportOne, {
      limit: 32,
      sizeOf: sizeOfFile,
      signal: options.signal
    })
  })
}

async function exportFile(
  file: SourceFile,
  objects: ObjectFolder,
  task: FileTask
): Promise<Pick<TransferResult, 'status' | 'id'>> {
  const { algorithm } = objects
  const claimed = file.recorded[algorithm]
  if (claimed && !(await objects.has(claimed))) {
    return { status: 'added', id: await objects.add(file.read(task), { id: claimed }) }
  }
  // The drive's own bytes decide, not its claims: the user may delete them on our word.
  const content = await file.digest([algorithm, IDENTITY], task)
  const id = content.hashes[algorithm]!
  if (!(await objects.has(id)))
    return { status: 'added', id: await objects.add(file.read(task), { id }) }
  await objects.assertHolds(id, content)
  return { status: 'unchanged', id }
}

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
  await assertWritable(drive.drive)
  const catalog = await Catalog.open(input, options)
  async function* flat(batches: AsyncIterable<CatalogRow[]>): AsyncGenerator<CatalogRow> {
    for await (const rows of batches) yield* rows
  }
  const sizeOf = (row: CatalogRow): number => (isRecord(row) ? sizeOfFile(row) : 0)
  try {
    const meter = await Meter.over(options, () => flat(catalog.survey()), sizeOf)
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
        if (failure.path === drive.corestore.storage.path) throw failure
        result = { path, status: 'failed', error: failure }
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
  { drive, algorithms }: HashedDrive,
  { force, signal }: ImportObjectsOptions
): Promise<TransferResult> {
  const { algorithm } = objects
  const path = fileKeyOf(`/${tidyPath(record.path)}`)
  const id = record.hashes[algorithm]
  if (!id) {
    throw new HashesError(
      'UNVERIFIABLE',
      `the catalog gives no ${algorithm} to find its object by`,
      { path }
    )
  }

  const entry = await entryAt(drive, path)
  const current = entry && inspect(entry)
  if (current) {
    const same =
      !current.problem && current.hashes[algorithm] === id && !difference(record, current)
    if (same && (await isStored(drive, current)))
      return { path, status: 'unchanged', id, size: current.size }
    if (!same && !force) {
      throw new HashesError(
        'FILE_EXISTS',
        'the drive has another file there; use --force to replace it',
        { path }
      )
    }
  }

  const hashes = union(algorithms, Object.keys(record.hashes))
  const unsized = record.size === undefined && hashes.some(needsSize)
  const size = unsized ? (await digestChunks(objects.read(id), [])).size : record.size
  const plan = planWrite(path, hashes, { expect: record.hashes, size, signal })
  await writeFile(drive, objects.read(id), plan)
  return { path, status: 'added', id, size }
}

/** Reads every object and compares it with its id. */
export async function* verifyObjects(
  objects: ObjectFolder,
  options: TaskOptions = {}
): AsyncGenerator<ObjectCheck> {
  async function* files(): AsyncGenerator<{
    id: string
    path: string
    size: number
    inPlace: boolean
  }> {
    for await (const object of objects.files()) {
      const path = join(objects.root, ...object.folders, object.id)
      const size = (await stat(path).catch(() => null))?.size ?? 0
      yield { id: object.id, path, size, inPlace: objects.isInPlace(object) }
    }
  }
  const meter = await Meter.over(options, files, sizeOfFile)
  yield* concurrently(
    files(),
    async ({ id, path, size, inPlace }, signal): Promise<ObjectCheck> => {
      const { onBytes, done } = meter.file(path, size)
      const reason = 'does not lie where its id belongs, so no reader will find it; move it'
      const result = inPlace
        ? await objects.check(id, { signal, onBytes })
        : { id, path, status: 'unavailable' as const, reason }
      done()
      return result
    },
    { limit: 16, sizeOf: sizeOfFile, signal: options.signal }
  )
}
