import type { EventEmitter } from 'node:events'
import { Drive } from '../cores/drive.js'
import { writeInTurn } from '../cores/entries/commit.js'
import type { Entry, Hyperdrive, HyperdriveStatics } from '../cores/types.js'
import { markHandled, withLock } from '../util/async.js'
import lazy from '../util/lazy.cjs'

// prettier-ignore
const PROPERTIES = [
  'blobs', 'closed', 'closing', 'contentKey', 'core', 'corestore', 'db', 'discoveryKey',
  'encryptionKey', 'id', 'key', 'monitors', 'opened', 'opening', 'readable', 'version', 'writable'
] as const

// prettier-ignore
const METHODS = [
  'clearAll', 'close', 'closeMonitors', 'compare', 'diff', 'downloadDiff', 'downloadRange', 'entries',
  'findingPeers', 'getBlobs', 'getBlobsLength', 'list', 'purge', 'readdir', 'ready', 'replicate',
  'setActive', 'update'
] as const

/** These look a path up, so they run on the hashed drive and use its `entry`. */
const LOOKING_METHODS = ['download', 'exists', 'monitor'] as const

/** These must not overtake a `putEntry` that is still hashing. */
const ORDERED_METHODS = ['del', 'flush', 'truncate'] as const

// prettier-ignore
const EMITTER_METHODS = [
  'addListener', 'emit', 'eventNames', 'getMaxListeners', 'listenerCount', 'listeners', 'off', 'on',
  'once', 'prependListener', 'prependOnceListener', 'rawListeners', 'removeAllListeners',
  'removeListener', 'setMaxListeners'
] as const

const STATICS = ['getContentKey', 'getContentManifest', 'getDriveKey', 'normalizePath'] as const

type Method = (...args: unknown[]) => unknown

const call = (target: unknown, name: string, args: unknown[]): unknown =>
  (target as Record<string, Method>)[name]!(...args)

function define(
  target: object,
  name: string,
  value: (this: Forwarder, ...a: never) => unknown
): void {
  Object.defineProperty(target, name, { value, writable: true, configurable: true })
}

class Forwarder {
  /** A listener's `this` must be the hashed drive, or it would read and write unhashed. */
  readonly #boundListeners = new WeakMap<Method, Method>()

  constructor(readonly drive: Hyperdrive) {}

  [Symbol.asyncIterator](): AsyncIterator<Entry> {
    return this.drive.entries()[Symbol.asyncIterator]()
  }

  #bound(listener: Method): Method {
    const bound = this.#boundListeners.get(listener) ?? listener.bind(this)
    this.#boundListeners.set(listener, bound).set(bound, bound)
    return bound
  }

  static {
    const { prototype } = this
    for (const name of PROPERTIES) {
      Object.defineProperty(prototype, name, {
        get(this: Forwarder) {
          return this.drive[name]
        }
      })
    }
    for (const name of METHODS) {
      define(prototype, name, function (...args: unknown[]) {
        return call(this.drive, name, args)
      })
    }
    for (const name of LOOKING_METHODS) {
      define(prototype, name, function (...args: unknown[]) {
        return (this.drive[name] as Method).apply(this, args)
      })
    }
    for (const name of ORDERED_METHODS) {
      define(prototype, name, function (...args: unknown[]) {
        const drive = Drive.of(this)
        const start = (): Promise<unknown> => call(this.drive, name, args) as Promise<unknown>
        // With none of ours ahead of it, it keeps its place among calls to the plain drive too.
        const started = drive.entryLock.locked ? undefined : markHandled(start())
        const run = (): Promise<unknown> => started ?? start()
        // A flush closes its batch, which must not make it fail.
        return name === 'flush' ? withLock(drive.entryLock(), run) : writeInTurn(drive, run)
      })
    }
    for (const name of EMITTER_METHODS) {
      define(prototype, name, function (...args: unknown[]) {
        if (name !== 'emit' && typeof args[1] === 'function')
          args[1] = this.#bound(args[1] as Method)
        const result = call(this.drive, name, args)
        return result === this.drive ? this : result
      })
    }
    for (const name of STATICS) {
      define(this, name, (...args: unknown[]) => call(lazy.hyperdrive(), name, args))
    }
  }
}

type Name = (
  typeof PROPERTIES | typeof METHODS | typeof LOOKING_METHODS | typeof ORDERED_METHODS
)[number]

/** The members of a `HashedDrive` that are Hyperdrive's own. */
export interface HyperdriveMembers
  extends Pick<Hyperdrive, Name>, EventEmitter, AsyncIterable<Entry> {
  /** The plain Hyperdrive, whose writes record no hashes. */
  readonly drive: Hyperdrive
}

/** The part of Hyperdrive's API that hashes do not change, handed on to the wrapped `drive`. */
export const DriveFacade = Forwarder as unknown as (new (drive: Hyperdrive) => HyperdriveMembers) &
  HyperdriveStatics
