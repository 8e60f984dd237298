import { IDENTITY } from '../hash/algorithms.js'
import { Disk, type DiskOptions } from '../local/pipeline/disk.js'
import { withSource, type SourceInput } from '../source/open.js'
import { PathChoice } from '../source/path-choice.js'
import { regularFiles, type SourceFile } from '../source/source.js'
import { oneByOne } from '../util/batches.js'
import { fileFailure, type HashesError } from '../util/errors.js'
import { mapFiles } from '../util/many-files.js'
import { sizeOfFile, type FileTask, type TaskOptions } from '../util/progress.js'
import type { ObjectFolder } from './object-folder.js'

/** What became of one file on its way to or from an object folder. */
export interface TransferResult {
  /** In the drive, or as the catalog writes it. */
  readonly path: string
  /** `skipped` is for a catalog's row that describes no file. */
  readonly status: 'added' | 'unchanged' | 'skipped' | 'failed'
  /** The object's id. */
  readonly id?: string
  /** In bytes. */
  readonly size?: number
  /** On `failed`: why, in words. */
  readonly reason?: string
  /** On `failed`: the same as an error, with its `code`. */
  readonly error?: HashesError
}

/** Adds every file of a drive or folder to an object folder. */
export function exportObjects(
  input: SourceInput,
  objects: ObjectFolder,
  options: DiskOptions & TaskOptions = {}
): AsyncGenerator<TransferResult> {
  async function exportOne(file: SourceFile, task: FileTask): Promise<TransferResult> {
    const { path, size } = file
    try {
      return { path, size, ...(await exportFile(file, objects, Disk.for(options), task)) }
    } catch (thrown) {
      const error = fileFailure(thrown)
      return { path, status: 'failed', reason: error.reason, error }
    }
  }
  return withSource(
    input,
    (source) =>
      mapFiles(() => oneByOne(regularFiles(source, new PathChoice())), exportOne, {
        ...options,
        limit: 32
      }),
    { jobs: options.jobs }
  )
}

async function exportFile(
  file: SourceFile,
  objects: ObjectFolder,
  disk: Disk,
  task: FileTask
): Promise<Pick<TransferResult, 'status' | 'id'>> {
  const { algorithm } = objects
  const add = (id: string): Promise<string> =>
    disk.streaming(sizeOfFile(file), () => objects.add(file.read(task), { id }), task.signal)
  const claimed = file.recorded[algorithm]
  if (claimed && !(await objects.has(claimed))) {
    return { status: 'added', id: await add(claimed) }
  }
  // The content is read, since the user may delete the source once we report it as exported.
  const content = await file.digest([algorithm, IDENTITY], task)
  const id = content.hashes[algorithm]!
  if (!(await objects.has(id))) return { status: 'added', id: await add(id) }
  await objects.assertSameContent(id, content)
  return { status: 'unchanged', id }
}
