import { missingInternalError } from '../errors.js'
import type { Hypercore } from '../types.js'

// Seeding from a database that is open read-only, where any write would end the connection.
interface PrivateCore {
  readonly core?: { flushHints?: () => Promise<void> }
  readonly replicator?: { setPushOnly?(only: boolean): void; close?(): Promise<unknown> }
}

/**
 * Lets an open core answer peers and take nothing from them, not even a longer length. The function
 * that it returns closes the core's channels at once, and leaves their connections open.
 */
export function seedOnly(session: Hypercore): () => Promise<unknown> {
  const { core, replicator } = session as PrivateCore
  if (!core?.flushHints || !replicator?.setPushOnly || !replicator.close)
    throw missingInternalError('Hypercore', 'its replicator')
  // Hypercore records how far its peers have got.
  core.flushHints = () => Promise.resolve()
  replicator.setPushOnly(true)
  return () => replicator.close!()
}

interface Channel {
  readonly userData: { readonly replicator?: { destroyed: boolean }; onopen(): void } | null
  close(): void
  fullyClosed(): Promise<void>
}

/**
 * A core that stops leaves behind the channels that the peer has not answered yet, and each bars a new
 * one for that core for good. This closes them once they are answered, which is the only safe time.
 */
export async function closeAbandonedChannels(socket: object): Promise<void> {
  const channels = [...((socket as { userData?: Iterable<Channel> }).userData ?? [])]
  const abandoned = channels.filter(({ userData }) => userData?.replicator?.destroyed)
  for (const channel of abandoned) channel.userData!.onopen = () => channel.close()
  await Promise.all(abandoned.map((channel) => channel.fullyClosed()))
}
