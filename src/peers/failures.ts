import { Drive } from '../cores/drive.js'
import { isPlainKey } from '../cores/entries/entry.js'
import { rootsOf } from '../cores/entries/listing.js'
import { withWriteErrors } from '../cores/errors.js'
import { checkoutWhole } from '../cores/peers/whole-version.js'
import { verifyAll, type VerifyResult } from '../drive/verify/verify.js'
import type { TaskOptions } from '../util/progress.js'

const FAILURES = 'hyperdrive-hashes/failures'
const MOST_PATHS = 1000

/** Whether a file has failed in a way that waiting for peers does not cure. */
export function isFaulty({ status, damaged }: VerifyResult): boolean {
  return damaged === true || status === 'mismatch' || status === 'malformed'
}

/** The whole drive stands for too many paths, and for a key that no path leads to. */
function rootFor(path: string, others: ReadonlySet<string>): string {
  return others.size < MOST_PATHS && isPlainKey(path) ? path : '/'
}

/** The paths at which a follower has met a fault. They are kept with the drive, to outlast a restart. */
export class Failures {
  private constructor(
    private readonly drive: Drive,
    private readonly paths: Set<string>
  ) {}

  static async read(drive: Drive): Promise<Failures> {
    const text = (await drive.core.getUserData(FAILURES))?.toString() ?? '[]'
    return new Failures(drive, new Set(JSON.parse(text) as string[]))
  }

  async add(path: string): Promise<void> {
    const { paths } = this
    if (paths.has(path) || paths.has('/')) return
    paths.add(rootFor(path, paths))
    await this.#save()
  }

  /** Yields the files that still fail, and forgets those that were mended, replaced or removed. */
  async *verifyAgain({ signal }: TaskOptions): AsyncGenerator<VerifyResult> {
    const { drive, paths } = this
    if (paths.size === 0) return
    const earlier = [...paths]
    const still = new Set<string>()
    const whole = await checkoutWhole(drive)
    try {
      for await (const result of verifyAll(whole, rootsOf(earlier), { wait: false, signal })) {
        if (!isFaulty(result)) continue
        still.add(rootFor(result.path, still))
        yield result
      }
    } finally {
      await whole.close()
    }
    for (const path of earlier) paths.delete(path)
    for (const path of still) paths.add(path)
    await this.#save()
  }

  #save(): Promise<void> {
    const { drive, paths } = this
    return withWriteErrors(
      drive,
      drive.core.setUserData(FAILURES, Buffer.from(JSON.stringify([...paths])))
    )
  }
}
