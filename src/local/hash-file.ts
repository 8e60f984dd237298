import { stat } from 'node:fs/promises'
import type { HashOptions } from '../hash/options.js'
import { HashesError, invalidArgument, onFile } from '../util/errors.js'
import { hashPaths, type FileHashes } from './hash-paths.js'

/** Hashes a local file, or a range of it, in one read. It fails if the file changes meanwhile. */
export async function hashFile(path: string, options: HashOptions = {}): Promise<FileHashes> {
  if ((await onFile(path, stat(path))).isDirectory()) {
    throw invalidArgument('is a folder, where a file is needed', path)
  }
  for await (const result of hashPaths([path], options)) {
    if ('error' in result) throw result.error
    return result
  }
  throw new HashesError('FILE_CHANGED', 'changed while it was being read', { path })
}
