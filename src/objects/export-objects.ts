import { IDENTITY } from '../hash/algorithms.js'
import { withSource, type SourceInput } from '../source/open.js'
import { regularFiles, type SourceFile } from '../source/source.js'
import { concurrently } from '../util/async.js'
import { fileFailure, type HashesError } from '../util/errors.js'
import { Meter, sizeOfFile, type FileTask, type TaskOptions } from '../util/progress.js'
import type { ObjectFolder } from './object-folder.js'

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
  // The content is read, since the user may delete the source once we report it as exported.
  const content = await file.digest([algorithm, IDENTITY], task)
  const id = content.hashes[algorithm]!
  if (!(await objects.has(id)))
    return { status: 'added', id: await objects.add(file.read(task), { id }) }
  await objects.assertSameContent(id, content)
  return { status: 'unchanged', id }
}
