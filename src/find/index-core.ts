import type { Drive } from '../cores/drive.js'
import { hasCoreNamed } from '../cores/internals/storage.js'
import { laterFork } from '../cores/proof/fork.js'
import type { Hypercore, Manifest } from '../cores/types.js'
import { loadEngines } from '../hash/hasher.js'

const NAME = 'hyperdrive-hashes/index/1'

type Identified = Pick<Hypercore, 'key' | 'manifest'>

/** False while the drive's manifest is not known, and for one that is too old to derive from. */
export function canPublish({ manifest }: Identified): boolean {
  return (manifest?.version ?? 0) >= 1
}

/**
 * The manifest of the writer's index follows from the drive's, as the content core's does, so anyone
 * who has the drive's key can find it and nothing has to be written to the drive.
 */
export async function publishedManifest({ key, manifest }: Identified): Promise<Manifest> {
  const engines = await loadEngines(['blake2b-256'])
  const signers = manifest!.signers.map((signer) => {
    const digest = engines.digest(Buffer.concat([Buffer.from(NAME), key, signer.namespace]))
    return { ...signer, namespace: Buffer.from(digest['blake2b-256']!, 'hex') }
  })
  return { ...manifest!, signers, prologue: null } as Manifest
}

export async function publishedCore(drive: Drive): Promise<Hypercore> {
  const { keyPair, writable } = drive.core
  return drive.corestore.get({
    manifest: await publishedManifest(drive.core),
    keyPair: writable ? keyPair : null,
    encryptionKey: drive.hyperdrive.encryptionKey
  })
}

/** Empties the writer's index. Another copy of the store may have gone on with it, and sent it out. */
export async function restartIndex(drive: Drive): Promise<void> {
  if (!canPublish(drive.core)) return
  const core = await publishedCore(drive)
  await core.ready()
  await core.truncate(0, { fork: laterFork(core.fork) })
}

export type IndexKind = 'published' | 'private'

/** Opening a core makes it if it is absent, which a read-only store cannot do. */
export async function isIndexStored(drive: Drive, kind: IndexKind): Promise<boolean> {
  const { corestore, core } = drive
  if (kind === 'private') return hasCoreNamed(corestore, `${NAME}/${core.id}`)
  const wanted = canPublish(core) && (await publishedManifest(core)).signers[0]?.namespace
  for await (const discoveryKey of wanted ? corestore.list() : []) {
    const namespace = (await corestore.getAuth(discoveryKey))?.manifest?.signers[0]?.namespace
    if (namespace && Buffer.compare(namespace, wanted as Uint8Array) === 0) return true
  }
  return false
}

export function isPrivateIndex(name: string | undefined): boolean {
  return name?.startsWith(`${NAME}/`) ?? false
}

/** An index of our own, for a drive that somebody else writes. */
export function privateCore(drive: Drive): Hypercore {
  return drive.corestore.get({
    name: `${NAME}/${drive.core.id}`,
    encryptionKey: drive.hyperdrive.encryptionKey
  })
}
