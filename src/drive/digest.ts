// Hashing the content of a drive's files, and comparing it with what their entries record.
import { sizeOf } from '../cores/blocks/blobs.js'
import { contentOf } from '../cores/content/content.js'
import type { ContentOptions, FileContent } from '../cores/content/reader.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import type { FetchOptions } from '../cores/peers/silence.js'
import { assertAgrees, difference, union, type Digested } from '../hash/hashes.js'
import { digestSmall } from '../hash/small-contents.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { mapAll, mapSome } from '../util/batches.js'
import { fileFailure, HashesError, onlyResult } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import { explained } from './read.js'

/** Reads a batch of files, each for the hashes that it records and for `names`. One that fails or disagrees gives its error. */
export async function digestBatch(
  drive: Drive,
  requests: readonly { readonly file: DriveFile; readonly names: readonly string[] }[],
  options: FetchOptions & FileTask & Pick<ContentOptions, 'checksFolders'>
): Promise<(Digested | HashesError)[]> {
  const files = requests.map(({ file }) => file)
  const names = requests.map(({ file, names }) =>
    names.length > 0 ? union(Object.keys(file.hashes), names) : Object.keys(file.hashes)
  )
  const contents = await contentOf(drive).read(files, { ...options, comparesHashes: true })
  const whole = await mapSome(
    contents,
    (blocks, at) => Array.isArray(blocks) && { blocks, names: names[at]! },
    digestSmall
  )
  return mapAll(files, (file, at) => {
    const found = whole[at]
    if (!found || difference(file, found))
      return digestStream(drive, file, contents[at]!, names[at]!, options).catch(fileFailure)
    options.onBytes?.(found.size)
    return found
  })
}

async function digestStream(
  drive: Drive,
  file: DriveFile,
  content: FileContent,
  names: readonly string[],
  options: FetchOptions & FileTask
): Promise<Digested> {
  const { signal, onBytes } = options
  const size = file.size ?? (await sizeOf(drive, file, options))
  try {
    const found = await digestChunks(content, names, { size, signal, onBytes, everyCore: true })
    assertAgrees(file.path, file, found)
    return found
  } catch (error) {
    throw await explained(drive, file, error)
  }
}

/** The same for one file. */
export function digestStored(
  drive: Drive,
  file: DriveFile,
  names: readonly string[],
  options: FetchOptions & FileTask
): Promise<Digested> {
  return digestBatch(drive, [{ file, names }], options).then(onlyResult)
}
