import type { EventEmitter } from 'node:events'
import { Drive } from '../cores/drive.js'
import { writeInTurn } from '../cores/entries/commit.js'
import { closedError, writeError } from '../cores/errors.js'
import type { Entry, Hyperdrive, HyperdriveStatics } from '../cores/types.js'
import { assertWritable, refuseIfStoreUnwritable, refuseIfUnwritable } from '../cores/writable.js'
import { markHandled, withLock } from '../util/async.js'
import { isFailedWrite } from '../util/errors.js'
import lazy from '../util/lazy.cjs'

// prettier-ignore
const PROPERTIES = [
  'blobs', 'closed', 'closing', 'contentKey', 'core', 'corestore', 'db', 'discoveryKey',
  'encryptionKey', 'id', 'key', 'monitors', 'opened', 'opening', 'readable', 'version', 'writable'
] as const

// prettier-ignore
const METHODS = [
  'close', 'closeMonitors', 'compare', 'diff', 'downloadDiff', 'downloadRange', 'entries',
  'findingPeers', 'getBlobs', 'getBlobsLength', 'list', 'readdir', 'ready', 'replicate',
  'setActive', 'update'
] as const

/** These look a path up, so they run on the hashed drive and use its `entry`. */
const LOOKING_METHODS = ['download', 'exists', 'monitor'] as const

/** These must not overtake a `putEntry` that is still hashing. */
const ORDERED_METHODS = ['del', 'truncate'] as const

/** These change the store and sign nothing, so a replica may call them. */
const DROPPING_METHODS = ['clearAll', 'purge'] as const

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

/** With none of our writes ahead of it, a call keeps its place among calls to the plain drive too. */
function startIfFirst<T>({ entryLock }: Drive, start: () => Promise<T>): () => Promise<T> {
  if (entryLock.locked) return start
  const started = markHandled(start())
  return () => started
}

function flushInTurn(drive: Drive): Promise<void> {
  const { hyperdrive } = drive
  const wasOpen = !hyperdrive.closing
  const flush = startIfFirst(drive, () =>
    // A close that came in between has dropped the writes, and Hyperdrive would not say so.
    wasOpen && hyperdrive.closing ? Promise.reject(closedError()) : hyperdrive.flush()
  )
  return withLock(drive.entryLock(), flush)
}

class Forwarder {
  /** A listener's `this` must be the hashed drive, or it would read and write unhashed. */
  readonly #boundListeners = new WeakMap<Method, Method>()
  #flushed: Promise<void> | undefined

  constructor(readonly drive: Hyperdrive) {}

  flush(): Promise<void> {
    return (this.#flushed ??= flushInTurn(Drive.of(this)))
  }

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
      define(prototype, name, async function (...args: unknown[]) {
        const drive = Drive.of(this)
        refuseIfUnwritable(drive)
        const write = (): Promise<unknown> => call(this.drive, name, args) as Promise<unknown>
        return writeInTurn(drive, startIfFirst(drive, write)).catch(async (error: unknown) => {
          // A drive that was not open yet could not be refused above.
          await assertWritable(drive)
          throw isFailedWrite(error) ? writeError(error, drive.folder) : error
        })
      })
    }
    for (const name of DROPPING_METHODS) {
      define(prototype, name, async function (...args: unknown[]) {
        const drive = Drive.of(this)
        // A checkout's content is the drive's, so on a writer this would drop the only copy.
        if (drive.core.snapshotted && drive.live.core.writable) refuseIfUnwritable(drive)
        refuseIfStoreUnwritable(drive)
        return await call(this.drive, name, args)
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
  | typeof PROPERTIES
  | typeof METHODS
  | typeof LOOKING_METHODS
  | typeof ORDERED_METHODS
  | typeof DROPPING_METHODS
)[number]

/** The members of a `HashedDrive` that are Hyperdrive's own. */
export interface HyperdriveMembers
  extends Pick<Hyperdrive, Name | 'flush'>, EventEmitter, AsyncIterable<Entry> {
  /** The plain Hyperdrive, whose writes record no hashes. */
  readonly drive: Hyperdrive
}

/** The part of Hyperdrive's API that hashes do not change, handed on to the wrapped `drive`. */
export const DriveFacade = Forwarder as unknown as (new (drive: Hyperdrive) => HyperdriveMembers) &
  HyperdriveStatics
