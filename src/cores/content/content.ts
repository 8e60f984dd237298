import type { Drive } from '../drive.js'
import type { ContentOptions, ContentReader, FileBlob } from './reader.js'
import { StoredContent } from './stored.js'

export function contentOf(drive: Drive): ContentReader {
  return new StoredContent(drive)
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
