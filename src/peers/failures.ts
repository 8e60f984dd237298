import { BlockSet, type BlockRange } from '../cores/blocks/block-set.js'
import { Drive } from '../cores/drive.js'
import { isPlainKey, rootsOf } from '../cores/entries/keys.js'
import { checkoutWhole } from '../cores/peers/whole-version.js'
import { withWriteErrors } from '../cores/writable.js'
import { damageInDrive, type DriveBlocks } from '../drive/verify/verify-blocks.js'
import { damageResult, verifyAll, type VerifyResult } from '../drive/verify/verify.js'
import { oneByOne } from '../util/batches.js'
import type { TaskOptions } from '../util/progress.js'

const FAILURES = 'hyperdrive-hashes/failures'
const MOST_KEPT = 1000

/** Whether a file has failed in a way that waiting for peers does not cure. */
export function isFaulty({ status, damaged }: VerifyResult): boolean {
  return damaged === true || status === 'mismatch' || status === 'malformed'
}

/** The whole drive stands for too many paths, and for a key that no path leads to. */
function rootFor(path: string, others: ReadonlySet<string>): string {
  return others.size < MOST_KEPT && isPlainKey(path) ? path : '/'
}

/** Where a follower has met faults: files that failed, and blocks that it could not send to a peer. */
type Faults = { readonly paths: Set<string> } & DriveBlocks

/** The faults that a follower has met. They are kept with the drive, to outlast a restart. */
export class Failures {
  private constructor(
    private readonly drive: Drive,
    private readonly faults: Faults
  ) {}

  static async read(drive: Drive): Promise<Failures> {
    const text = (await drive.core.getUserData(FAILURES))?.toString() ?? '{}'
    const kept = JSON.parse(text) as {
      paths?: string[]
      list?: BlockRange[]
      content?: BlockRange[]
    }
    return new Failures(drive, {
      paths: new Set(kept.paths),
      list: BlockSet.of(kept.list ?? []),
      content: BlockSet.of(kept.content ?? [])
    })
  }

  async addFile(path: string): Promise<void> {
    const { paths } = this.faults
    if (paths.has(path) || paths.has('/')) return
    paths.add(rootFor(path, paths))
    await this.#save()
  }

  async addBlock(core: keyof DriveBlocks, index: number): Promise<void> {
    const blocks = this.faults[core]
    if (blocks.has(index) || blocks.size >= MOST_KEPT) return
    blocks.add(index)
    await this.#save()
  }

  /** Yields what still fails, and forgets the files that were mended, replaced or removed. */
  async *verifyAgain({ signal }: TaskOptions): AsyncGenerator<VerifyResult> {
    const { paths, list, content } = this.faults
    if (paths.size + list.size + content.size === 0) return
    const whole = await checkoutWhole(this.drive)
    try {
      if (paths.size > 0) yield* this.#filesAgain(whole, signal)
      yield* this.#blocksAgain(whole, signal)
    } finally {
      await whole.close()
    }
  }

  async *#filesAgain(whole: Drive, signal?: AbortSignal): AsyncGenerator<VerifyResult> {
    const { paths } = this.faults
    const earlier = [...paths]
    const still = new Set<string>()
    for await (const result of oneByOne(
      verifyAll(whole, rootsOf(earlier), { wait: false, signal })
    )) {
      if (!isFaulty(result)) continue
      still.add(rootFor(result.path, still))
      yield result
    }
    for (const path of earlier) paths.delete(path)
    for (const path of still) paths.add(path)
    await this.#save()
  }

  async *#blocksAgain(whole: Drive, signal?: AbortSignal): AsyncGenerator<VerifyResult> {
    const { faults } = this
    const earlier = faults.list.size + faults.content.size
    let isMended = true
    for await (const damage of damageInDrive(whole, { among: faults }, signal)) {
      isMended = false
      yield damageResult(damage)
    }
    if (!isMended || earlier !== faults.list.size + faults.content.size) return
    faults.list = new BlockSet()
    faults.content = new BlockSet()
    await this.#save()
  }

  #save(): Promise<void> {
    const { drive, faults } = this
    const text = JSON.stringify({
      paths: [...faults.paths],
      list: [...faults.list.ranges()],
      content: [...faults.content.ranges()]
    })
    return withWriteErrors(drive, drive.core.setUserData(FAILURES, Buffer.from(text)))
  }
}
