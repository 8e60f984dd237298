import mutexify from 'mutexify/promise.js'
import QuickLRU from 'quick-lru'
import { invalidArgument, type HashesError } from '../util/errors.js'
import type { Run, RunResult } from '../util/runs.js'
import { BlockSet, type BlockRange } from './blocks/block-set.js'
import { ContentQueue } from './blocks/content-queue.js'
import type { DriveFile } from './entries/file.js'
import type { Replay } from './entries/last-puts.js'
import { isUnlockedBatch } from './internals/bee-batch.js'
import type { BeeBlock } from './internals/encodings.js'
import { storageFolder } from './internals/storage.js'
import type { Prover } from './proof/prover.js'
import type { BlobId, Corestore, Hyperbee, Hyperblobs, Hypercore, Hyperdrive } from './types.js'

/** What a drive that came from `openStore` can ask of its store. */
export interface DriveOwner {
  /** Why the drive takes no writes as it is open now, with the cure. */
  readonly whyReadOnly: string | undefined
  /** Whether the store would take writes, however it is open now. */
  readonly takesWrites: boolean
  /** Whether it is a backup or another copy of the original, which has not been adopted. */
  readonly isCopy: boolean
  /** Damage to the store as a whole, in spite of which it was opened. */
  readonly damage: HashesError | undefined
  /** Whether the caller named the hashes to record, in place of those in the store's settings. */
  readonly hasOwnHashes: boolean
  /** Puts all that the drive shows on the disk. A writer also records its heads. */
  checkpoint(): Promise<void>
  /** Fires within a second if the store's folder is moved, replaced or deleted. */
  readonly moved: AbortSignal
  /** Looks now, and fails if that has happened. */
  assertInPlace(): Promise<void>
  /** The blocks of content that are left in ordinary files. The database has no copy of them. */
  readonly inPlace: BlockSet | undefined
  /** Whether a path of the drive stands for one in a folder that is kept in place. */
  keepsInPlace(path: string): boolean
  /** Whether a file of this size lies where a present one is kept in place. */
  isInFolder(file: DriveFile): Promise<boolean>
  /** When some of these blocks of content were pruned, unless the entry at `seq` uses them again. */
  prunedAt(range: BlockRange, seq?: number): Promise<Date | undefined>
  /** What is wrong with the store apart from the drive's two cores, if anything. */
  findRot(signal?: AbortSignal): Promise<unknown>
  /** Gives the results of a run on, and puts the run into the store's record of events. */
  recorded<T extends RunResult>(run: Run, results: AsyncGenerator<T>): AsyncGenerator<T>
}

/** Two `HashedDrive`s can wrap one Hyperdrive, and must then share its locks. */
const drives = new WeakMap<Hyperdrive, Drive>()

/** A Hyperdrive, with all the state that we keep for it. */
export class Drive {
  /** Undefined for a drive that an app opened itself. */
  owner: DriveOwner | undefined
  /** Set for a checkout that is listed from the log, and filled by its first listing. */
  replay: Replay | undefined
  /** Hyperdrive writes entries in the order of the calls. Ours may hash first, so they queue. */
  readonly entryLock = mutexify()
  readonly contentQueue: ContentQueue
  /** @internal Blocks of the B-tree that lookups have passed, by `truncations` and index. */
  readonly treeBlocks = new QuickLRU<string, BeeBlock>({ maxSize: 512 })
  truncations = 0
  /** How often a prune has begun or ended, so an odd number while one runs. */
  prunes = 0
  /** @internal By core, for many short reads that should share what is proved. */
  readonly provers = new Map<Hypercore, Prover>()
  /** The hash indexes by kind. Each stays open until the corestore closes. */
  readonly indexes = new Map<string, Promise<Hyperbee>>()
  readonly indexLock = mutexify()

  private constructor(
    readonly hyperdrive: Hyperdrive,
    private readonly parent?: Drive
  ) {
    this.owner = parent?.owner
    this.contentQueue = parent?.contentQueue ?? new ContentQueue()
    drives.set(hyperdrive, this)
    if (!parent) hyperdrive.core.on('truncate', () => this.truncations++)
  }

  static of({ drive }: { readonly drive: Hyperdrive }): Drive {
    if (!drive)
      throw invalidArgument(
        'this needs a HashedDrive; wrap your Hyperdrive in one, or use openStore'
      )
    return drives.get(drive) ?? new Drive(drive)
  }

  /** Takes a batch or a checkout of this drive. */
  derive(hyperdrive: Hyperdrive): Drive {
    return new Drive(hyperdrive, this)
  }

  /** The drive that this batch or checkout was taken from, or else itself. */
  get live(): Drive {
    return this.parent?.live ?? this
  }

  /** A batch with no writes yet reads through its parent, or it would wait with them for another batch. */
  get readFrom(): Drive {
    return this.parent && isUnlockedBatch(this.hyperdrive.db) ? this.parent : this
  }

  get core(): Hypercore {
    return this.hyperdrive.core
  }

  get blobs(): Hyperblobs | null {
    return this.hyperdrive.blobs
  }

  get version(): number {
    return this.hyperdrive.version
  }

  get corestore(): Corestore {
    return this.hyperdrive.corestore
  }

  get folder(): string {
    return storageFolder(this.corestore)
  }

  /** In a batch, `db` is Hyperbee's batch, which alone can be flushed. */
  get isBatch(): boolean {
    return typeof this.hyperdrive.db.flush === 'function'
  }

  /** An empty file has no block by which this could tell. */
  isInPlace({ blob }: { readonly blob: BlobId | null }): boolean {
    return !!blob?.blockLength && (this.owner?.inPlace?.has(blob.blockOffset) ?? false)
  }

  /** A plain batch has a write lock of its own for the same core. Ours use their parent's. */
  writableBlobs(): Promise<Hyperblobs> {
    return (this.parent ?? this).hyperdrive.getBlobs()
  }

  /** A drive that an app opened itself has no record. */
  recorded<T extends RunResult>(run: Run, results: AsyncGenerator<T>): AsyncGenerator<T> {
    return this.owner?.recorded(run, results) ?? results
  }

  ready(): Promise<void> {
    return this.hyperdrive.ready()
  }

  close(): Promise<void> {
    return this.hyperdrive.close()
  }
}
