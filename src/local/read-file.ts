import { open } from 'node:fs/promises'
import type { Span } from '../hash/range.js'
import { MiB } from '../util/bytes.js'
import { fileError, onFile } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import { onDisk } from './raw-bytes.js'
import { assertUnchanged, READ_FLAGS, type LocalFile } from './small-files.js'

/** The bytes of a file, or of a span of it, in fresh buffers. It fails at the end if it has changed. */
export async function* readFile(
  file: LocalFile,
  { signal, onBytes, span }: FileTask & { span?: Span } = {}
): AsyncGenerator<Buffer> {
  const { start, length } = span ?? { start: 0, length: file.size }
  const handle = await onFile(file.location, open(onDisk(file.location), READ_FLAGS))
  try {
    let done = 0
    while (done < length) {
      signal?.throwIfAborted()
      const chunk = Buffer.allocUnsafe(Math.min(MiB, length - done))
      const { bytesRead: count } = await handle.read(chunk, 0, chunk.length, start + done)
      if (count === 0) break
      done += count
      onBytes?.(count)
      yield chunk.subarray(0, count)
    }
    assertUnchanged(file, await handle.stat(), done === length)
  } catch (error) {
    throw fileError(error, file.location)
  } finally {
    await handle.close()
  }
}
