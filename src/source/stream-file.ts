// Reading a span of a file, or a file whose name is not UTF-8, which the usual reader cannot.
import { open } from 'node:fs/promises'
import type { Span } from '../hash/range.js'
import { assertUnchanged, READ_FLAGS, type LocalFile } from '../hash/small-files.js'
import { toBytes } from '../local/raw-bytes.js'
import { fileError, onFile } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'

export async function* streamFile(
  file: LocalFile,
  { signal, onBytes, span }: FileTask & { span?: Span } = {}
): AsyncGenerator<Buffer> {
  const handle = await onFile(file.location, open(toBytes(file.location), READ_FLAGS))
  try {
    const { start, length } = span ?? { start: 0, length: file.size }
    if (length === 0) return
    const stream = handle.createReadStream({ start, end: start + length - 1, autoClose: false })
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      signal?.throwIfAborted()
      onBytes?.(chunk.length)
      yield chunk
    }
    assertUnchanged(file, await handle.stat(), stream.bytesRead === length)
  } catch (error) {
    throw fileError(error, file.location)
  } finally {
    await handle.close()
  }
}
