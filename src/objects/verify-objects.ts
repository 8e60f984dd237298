import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { mapFiles } from '../util/many-files.js'
import type { FileTask, TaskOptions } from '../util/progress.js'
import type { ObjectCheck, ObjectFolder } from './object-folder.js'
import type { ObjectFile } from './slicing.js'

type Listed = ObjectFile & { readonly path: string; readonly size: number }

/** Reads every object and compares it with its id. */
export async function* verifyObjects(
  objects: ObjectFolder,
  options: TaskOptions = {}
): AsyncGenerator<ObjectCheck> {
  async function* files(): AsyncGenerator<Listed> {
    for await (const object of objects.files()) {
      const path = join(objects.root, ...object.folders, object.id)
      yield { ...object, path, size: (await stat(path).catch(noop))?.size ?? 0 }
    }
  }
  async function verify(object: Listed, task: FileTask): Promise<ObjectCheck> {
    const { id, path } = object
    if (objects.isInPlace(object)) return objects.check(id, task)
    const reason = 'does not lie where its id belongs, so no reader will find it; move it'
    const error = new HashesError('INVALID_NAME', reason, { path })
    return { id, path, status: 'unavailable', reason, error }
  }
  yield* mapFiles(files, verify, { ...options, limit: 16 })
}
