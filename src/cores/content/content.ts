import type { Drive } from '../drive.js'
import type { ContentOptions, ContentReader, FileBlob } from './reader.js'
import { StoredContent } from './stored.js'

/** Makes a reader for a drive, or for a checkout or a batch of it. */
type ReaderFor = (drive: Drive) => ContentReader

const ownReaders = new WeakMap<Drive, ReaderFor>()

/** For a drive whose content does not all lie in its database. */
export function useReader(drive: Drive, readerFor: ReaderFor): void {
  ownReaders.set(drive, readerFor)
}

export function contentOf(drive: Drive): ContentReader {
  return ownReaders.get(drive.live)?.(drive) ?? new StoredContent(drive)
}

/** The content of one file, or of a span of it. */
export async function* readContent(
  drive: Drive,
  file: FileBlob,
  options: ContentOptions
): AsyncGenerator<Buffer> {
  const [content] = await contentOf(drive).read([file], options)
  yield* content!
}

export function isStored(drive: Drive, file: FileBlob): Promise<boolean> {
  return contentOf(drive).holds(file)
}
