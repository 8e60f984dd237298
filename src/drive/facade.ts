import type { Entry, Hyperdrive } from '../cores/types.js'

const PROPERTIES = [
  'blobs',
  'closed',
  'contentKey',
  'core',
  'corestore',
  'db',
  'discoveryKey',
  'encryptionKey',
  'id',
  'key',
  'opened',
  'readable',
  'version',
  'writable'
] as const

const METHODS = [
  'clearAll',
  'close',
  'compare',
  'del',
  'diff',
  'download',
  'downloadDiff',
  'downloadRange',
  'entries',
  'entry',
  'exists',
  'findingPeers',
  'flush',
  'getBlobs',
  'getBlobsLength',
  'has',
  'list',
  'monitor',
  'off',
  'on',
  'once',
  'purge',
  'readdir',
  'ready',
  'replicate',
  'setActive',
  'truncate',
  'update'
] as const

type Forwarded = Pick<Hyperdrive, (typeof PROPERTIES | typeof METHODS)[number]>

class Forwarder {
  constructor(readonly drive: Hyperdrive) {}

  [Symbol.asyncIterator](): AsyncIterator<Entry> {
    return this.drive.entries()[Symbol.asyncIterator]()
  }
}

for (const name of PROPERTIES) {
  Object.defineProperty(Forwarder.prototype, name, {
    get(this: Forwarder) {
      return this.drive[name]
    }
  })
}

for (const name of METHODS) {
  Object.defineProperty(Forwarder.prototype, name, {
    writable: true,
    value(this: Forwarder, ...args: unknown[]) {
      return (this.drive[name] as (...args: unknown[]) => unknown)(...args)
    }
  })
}

/** The part of Hyperdrive's API that hashes do not change, handed on to the wrapped `drive`. */
export const DriveFacade = Forwarder as unknown as new (
  drive: Hyperdrive
) => Forwarded & AsyncIterable<Entry> & { readonly drive: Hyperdrive }
