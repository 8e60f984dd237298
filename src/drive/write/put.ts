import { storeBlobs } from '../../cores/blocks/blob-writer.js'
import type { Drive } from '../../cores/drive.js'
import { commitEach, writeInTurn } from '../../cores/entries/commit.js'
import { assertWritable, refuseIfUnwritable } from '../../cores/writable.js'
import { assertSize, loadEngines } from '../../hash/hasher.js'
import { assertAgrees, type Digested } from '../../hash/hashes.js'
import { digestChunks } from '../../hash/stream-hasher.js'
import { KiB, MiB } from '../../util/bytes.js'
import { invalidArgument } from '../../util/errors.js'
import { isTurnDue, nextTurn } from '../../util/turns.js'
import { asContent, type Content } from './content.js'
import { planWrite, writeFile, type WriteOptions, type WritePlan } from './write.js'

/** Up to here a put is hashed on the calling thread, and can share an append with others. */
const SMALL_PUT = 256 * KiB

export async function put(
  drive: Drive,
  path: string,
  data: Content,
  defaults: readonly string[],
  options: WriteOptions
): Promise<void> {
  const bytes = asContent(data)
  if (!bytes) throw invalidArgument('the content must be a Buffer, a Uint8Array or a string', path)
  assertSize(options.size, bytes.length, path)
  const plan = planWrite(path, defaults, { ...options, size: bytes.length, dedup: false })
  refuseIfUnwritable(drive, plan.key)
  if (bytes.length <= SMALL_PUT && !options.signal && !options.onProgress) {
    return putSmall(drive, Buffer.from(bytes), plan)
  }
  if (bytes.length <= MiB) return writeFile(drive, [Buffer.from(bytes)], plan)

  async function* copies(bytes: Buffer): AsyncGenerator<Uint8Array> {
    // Blocks cannot be taken back, so content that would be refused is not stored at all.
    const found = await digestChunks([bytes], Object.keys(plan.expect), { size: bytes.length })
    assertAgrees(plan.key, { hashes: plan.expect }, found)
    for (let at = 0; at < bytes.length; at += MiB) yield Buffer.from(bytes.subarray(at, at + MiB))
  }
  return writeFile(drive, copies(bytes), plan)
}

interface SmallPut {
  readonly content: Buffer
  readonly plan: WritePlan
  readonly resolve: () => void
  readonly reject: (error: unknown) => void
}

function putSmall(drive: Drive, content: Buffer, plan: WritePlan): Promise<void> {
  return new Promise((resolve, reject) => {
    const put = { content, plan, resolve, reject }
    drive.contentQueue.addToGroup(drive, put, content.length, (puts) => writeGroup(drive, puts))
  })
}

/** One append and one commit for all. A put that is refused fails alone, and stores nothing. */
async function writeGroup(drive: Drive, puts: readonly SmallPut[]): Promise<void> {
  const accepted: { put: SmallPut; found: Digested }[] = []
  for (const put of puts) {
    const { content, plan } = put
    if (puts.length > 1 && isTurnDue()) await nextTurn()
    try {
      await assertWritable(drive, plan.key)
      const engines = await loadEngines(plan.names)
      const found = { size: content.length, hashes: engines.digest(content) }
      assertAgrees(plan.key, { hashes: plan.expect }, found)
      accepted.push({ put, found })
    } catch (error) {
      put.reject(error)
    }
  }
  if (accepted.length === 0) return
  const fail = (error: unknown): void => accepted.forEach(({ put }) => put.reject(error))
  try {
    const ids = await storeBlobs(
      drive,
      accepted.map(({ put }) => put.content)
    )
    const updates = accepted.map(({ put: { plan }, found }, at) => ({
      key: plan.key,
      value: plan.valueFor(ids[at]!, found)
    }))
    // Not awaited, so that the next group appends while this one commits.
    writeInTurn(drive, () => commitEach(drive, updates)).then(
      () => accepted.forEach(({ put }) => put.resolve()),
      fail
    )
  } catch (error) {
    fail(error)
  }
}
