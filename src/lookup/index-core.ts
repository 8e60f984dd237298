import type { Hypercore, Hyperdrive } from '../cores/types.js'
import { loadEngines } from '../hash/hasher.js'

const NAME = 'hyperdrive-hashes/index/1'

/** False while the drive's manifest is not known, and for one that is too old to derive from. */
export function canPublish({ core }: Hyperdrive): boolean {
  return (core.manifest?.version ?? 0) >= 1
}

/**
 * The writer's index. Its manifest follows from the drive's, as the content core's does, so anyone
 * who has the drive's key can find it and nothing has to be written to the drive.
 */
export async function publishedCore(drive: Hyperdrive): Promise<Hypercore> {
  const { keyPair, writable } = drive.core
  const manifest = drive.core.manifest!
  const start = await loadEngines(['blake2b-256'])
  const signers = manifest.signers.map((signer) => {
    const digest = start({}).update(Buffer.concat([Buffer.from(NAME), drive.key, signer.namespace]))
    return { ...signer, namespace: Buffer.from(digest.finish()['blake2b-256']!, 'hex') }
  })
  return drive.corestore.get({
    manifest: { ...manifest, signers, prologue: null },
    keyPair: writable ? keyPair : null,
    encryptionKey: drive.encryptionKey
  })
}

/** An index of our own, for a drive that somebody else writes. */
export function privateCore(drive: Hyperdrive): Hypercore {
  return drive.corestore.get({ name: `${NAME}/${drive.id}`, encryptionKey: drive.encryptionKey })
}
