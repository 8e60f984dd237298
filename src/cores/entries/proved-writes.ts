import { mapAll } from '../../util/batches.js'
import { BATCH_FILES } from '../../util/many-files.js'
import { indexesIn } from '../blocks/block-set.js'
import type { Drive } from '../drive.js'
import { readError } from '../errors.js'
import { ListReader } from './list-reader.js'
import { decodeWrite, type Write } from './writes.js'

/** All of a drive's writes, oldest first and in batches. It fails unless each is here and proved. */
export async function* provedWrites(drive: Drive, signal?: AbortSignal): AsyncGenerator<Write[]> {
  const list = new ListReader(drive.core, true)
  for (let start = 1, { version } = drive; start < version; start += BATCH_FILES) {
    signal?.throwIfAborted()
    const seqs = indexesIn([{ start, end: Math.min(start + BATCH_FILES, version) }])
    const blocks = await mapAll(seqs, (seq) => list.read(seq, { wait: false })).catch(
      (error: unknown) => {
        throw readError(error, undefined, "the drive's history")
      }
    )
    yield seqs.flatMap((seq, at) => decodeWrite(seq, blocks[at]!) ?? [])
  }
}
