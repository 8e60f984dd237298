import { open } from 'node:fs/promises'
import { fileError, onFile } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import type { Digested } from './hashes.js'
import type { Span } from './range.js'
import { assertUnchanged, READ_FLAGS, type LocalFile } from './small-files.js'
import { StreamHasher } from './stream-hasher.js'

export async function digestLargeFile(
  file: LocalFile,
  names: readonly string[],
  span: Span,
  { signal, onBytes }: FileTask
): Promise<Digested> {
  const handle = await onFile(file.location, open(file.location, READ_FLAGS))
  const hasher = new StreamHasher(names, { size: span.length, everyCore: true })
  try {
    while (hasher.length < span.length) {
      signal?.throwIfAborted()
      const rest = { start: span.start + hasher.length, length: span.length - hasher.length }
      const count = await hasher.updateFromFile(handle, rest)
      if (count === 0) break
      onBytes?.(count)
    }
    assertUnchanged(file, await handle.stat(), hasher.length === span.length)
    return await hasher.digest()
  } catch (error) {
    throw fileError(error, file.location)
  } finally {
    hasher.close()
    await handle.close()
  }
}
