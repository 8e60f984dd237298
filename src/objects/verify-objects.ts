import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { concurrently } from '../util/async.js'
import { Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import type { ObjectCheck, ObjectFolder } from './object-folder.js'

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
