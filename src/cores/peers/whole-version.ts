import { Drive } from '../drive.js'
import type { Hypercore } from '../types.js'

// A replica learns a longer length from any peer, and cannot list that version until it has the new
// blocks. Until then it is read at the version up to which it has them all.

/** The lengths that the writer is known to have signed. Any other may lie inside one of its batches. */
const COMMITS = 'hyperdrive-hashes/commits'

/** The newest version whose list is here whole: the drive itself, or else a checkout of it. */
export async function wholeVersionOf(drive: Drive): Promise<Drive> {
  const { contiguousLength, length } = drive.core
  return contiguousLength >= length || contiguousLength < 2 ? drive : checkoutWhole(drive)
}

/** That version as a checkout in any case, which stays as it is while the drive goes on. */
export async function checkoutWhole(drive: Drive): Promise<Drive> {
  const { contiguousLength: version, length } = drive.core
  const checkout = drive.derive(drive.hyperdrive.checkout(version))
  // Only a batch's last block holds the root of the B-tree.
  if (version < length && !(await commitsOf(drive.core)).includes(version)) checkout.replay = {}
  await checkout.ready()
  return checkout
}

/** Remembers the core's length, so that it can be read quickly once peers have told of a longer one. */
export async function noteCommit(core: Hypercore, length = core.length): Promise<void> {
  const { fork } = core
  const known = await commitsOf(core)
  if (known.includes(length)) return
  // Only the version that is read now, and the one that will be, are ever asked about.
  const lengths = [...known.filter((version) => version === core.contiguousLength), length]
  await core.setUserData(COMMITS, Buffer.from(JSON.stringify({ fork, lengths })))
}

async function commitsOf(core: Hypercore): Promise<number[]> {
  const text = (await core.getUserData(COMMITS))?.toString() ?? '{}'
  const { fork, lengths } = JSON.parse(text) as { fork?: number; lengths: number[] }
  return fork === core.fork ? lengths : []
}

export function describeNewer({ version, live }: Drive): string {
  return `this is version ${version}; version ${live.version} is known and not all here, and clone takes it`
}
