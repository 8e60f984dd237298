import { abortable, markHandled } from '../../util/async.js'
import { MiB, type Bytes } from '../../util/bytes.js'
import type { Drive } from '../drive.js'
import { entryAt } from '../entries/entry.js'
import { parseEntry } from '../entries/file.js'
import type { BlobId, BlobWriteStream, Hyperblobs, Hypercore } from '../types.js'
import { withWriteErrors } from '../writable.js'
import { cut } from './blob-writer.js'

/** Hypercore refuses a block above 15 MiB. */
const LARGEST_BLOCK = 14 * MiB

/** Hyperblobs' write stream, with waits that fail when it does, even if it did so earlier. */
class DedupStream {
  readonly stream: BlobWriteStream
  #failure: Error | undefined

  constructor(
    private readonly drive: Drive,
    blobs: Hyperblobs,
    core: Hypercore,
    previous: BlobId | null
  ) {
    this.stream = blobs.createWriteStream({ dedup: true, core, blob: previous, eagerOpen: true })
    this.stream.on('error', (error: Error) => (this.#failure = error))
  }

  until(event: 'open' | 'drain' | 'finish', signal?: AbortSignal): Promise<void> {
    const { stream } = this
    const happened = new Promise<void>((resolve, reject) => {
      if (this.#failure) return reject(this.#failure)
      stream.once('error', reject).once(event, () => {
        stream.off('error', reject)
        resolve()
      })
    })
    return abortable(markHandled(withWriteErrors(this.drive, happened)), signal)
  }
}

/** Stores only the chunks that the previous version at `path` lacks. Boundaries are kept. */
export async function storeDedupBlob(
  drive: Drive,
  path: string,
  chunks: Bytes,
  signal?: AbortSignal
): Promise<BlobId> {
  const blobs = await drive.writableBlobs()
  const entry = await entryAt(drive, path)
  const file = entry && parseEntry(entry)
  // Blocks that are left in a file would be lost with its next edit.
  const previous = file && !drive.isInPlace(file) ? file.blob : null
  // Hyperblobs would wait for an absent block for ever, holding the write lock.
  const core = blobs.core.session({ wait: false })
  let writer = new DedupStream(drive, blobs, core, previous?.blockLength ? previous : null)
  try {
    await writer.until('open', signal).catch(() => {
      signal?.throwIfAborted()
      // Opening reads the previous version. If that is cleared or has rotted, it is replaced whole.
      writer = new DedupStream(drive, blobs, core, null)
    })
    for await (const chunk of chunks) {
      for (const block of chunk.length > LARGEST_BLOCK ? cut(chunk, blobs.blockSize) : [chunk]) {
        if (!writer.stream.write(block)) await writer.until('drain', signal)
      }
    }
    writer.stream.end()
    await writer.until('finish', signal)
    return writer.stream.id
  } finally {
    writer.stream.destroy()
    await core.close()
  }
}
