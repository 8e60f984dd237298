// A new replica has length 0 until a peer says otherwise, which is not the same as being empty.
import type { Drive } from '../drive.js'
import { LISTING, notStoredError } from '../errors.js'
import { unlessSilent, type FetchOptions } from './silence.js'

export function isNewReplica({ core }: Drive): boolean {
  return core.length === 0 && !core.writable && !core.snapshotted
}

/** Lets a new replica learn its version from the peers that it has, or is still finding. */
export async function fetchVersion(drive: Drive, options: FetchOptions = {}): Promise<void> {
  if (!drive.hyperdrive.opened) await drive.ready()
  if (options.wait === false || !isNewReplica(drive)) return
  const { core } = drive
  await unlessSilent(core, core.update(core.peers.length > 0 ? { wait: true } : {}), options)
}

/** The same, but a drive that no peer has ever described fails or, with `wait`, waits for one. */
export async function requireVersion(drive: Drive, options: FetchOptions): Promise<void> {
  await fetchVersion(drive, options)
  const { core } = drive
  if (!isNewReplica(drive) || core.manifest || core.peers.length > 0) return
  if (!options.wait) throw notStoredError(undefined, LISTING)
  await untilPeer(drive, options)
  await fetchVersion(drive, options)
}

async function untilPeer({ core }: Drive, options: FetchOptions): Promise<void> {
  let done!: () => void
  const met = new Promise<void>((resolve) => (done = resolve))
  core.on('peer-add', done)
  try {
    await unlessSilent(core, met, options)
  } finally {
    core.off('peer-add', done)
  }
}
