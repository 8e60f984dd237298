import { BlockSet } from '../cores/blocks/block-set.js'
import { contentOf } from '../cores/content/content.js'
import type { Lend } from '../cores/content/reader.js'
import { damageError } from '../cores/damage.js'
import { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { LISTING } from '../cores/errors.js'
import { ConflictWatch } from '../cores/internals/conflicts.js'
import { guardSeeding } from '../cores/internals/seed-guard.js'
import type { Hyperblobs } from '../cores/types.js'
import { ownersOf } from '../drive/verify/owners.js'
import type { DriveBlocks } from '../drive/verify/verify-blocks.js'
import { tellOf } from '../store/store-reader.js'
import { noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import type { RateOptions, SwarmOptions } from './options.js'

// What can go wrong while a drive replicates: a block of ours has rotted, or a peer has another history.

/** Options of `share`, and of a `clone` that follows. */
export interface ShareOptions extends SwarmOptions, RateOptions {
  /** Told of each damaged file, whose bad blocks peers are refused, and of a store that has gone. */
  readonly onDamage?: (error: HashesError) => void
  /** Told of each peer that has another history of the drive. Nothing is taken from it. */
  readonly onDiverged?: (error: HashesError) => void
  /** Told of anything else that is worth knowing. */
  readonly onNote?: (note: string) => void
}

export interface Guard {
  /** Resolves once the histories of the peers so far have been compared with ours. */
  readonly compared: () => Promise<unknown>
  readonly stop: () => void
}

/** Guards a drive, or one view of a store after another, and reports each thing once. */
export class Guards {
  readonly #blocks = new BlockSet()
  readonly #peers = new Set<string>()
  #isListingReported = false
  #lastTold: string | undefined
  #reporting = Promise.resolve()

  constructor(
    private readonly options: ShareOptions,
    private readonly use: Lend,
    private readonly onRot?: (core: keyof DriveBlocks, index: number) => void
  ) {}

  guard({ core, blobs, hyperdrive, corestore }: Drive): Guard {
    const takesBlocks = !core.writable && !corestore.readOnly
    const conflicts = new ConflictWatch(core, (peer, what) => this.#diverged(peer, what))
    const stops = [
      () => conflicts.stop(),
      guardSeeding(core, (index, cause) => this.#listingRotted(index, cause))
    ]
    const guardContent = ({ core }: Hyperblobs): void => {
      conflicts.watchContent(core, { takesBlocks })
      stops.push(guardSeeding(core, (index, cause) => this.#contentRotted(index, cause)))
    }
    if (blobs) guardContent(blobs)
    else hyperdrive.once('blobs', guardContent)
    return {
      compared: () => conflicts.compared(),
      stop() {
        hyperdrive.off('blobs', guardContent)
        for (const stop of stops) stop()
      }
    }
  }

  /** Resolves once every damaged file so far has been named. */
  reported(): Promise<void> {
    return this.#reporting
  }

  #diverged(key: Buffer, what: string): void {
    const peer = key.toString('hex')
    if (this.#peers.has(peer)) return
    this.#peers.add(peer)
    const reason = `the drive has two histories, which have diverged: the peer ${peer} has other ${what} than this store, since two copies of the original were written to. This store keeps what it has. Extract what you need from each, retire one, and adopt the other by force (adopt --force)`
    this.options.onDiverged?.(new HashesError('DIVERGED', reason))
  }

  #listingRotted(index: number, cause: unknown): void {
    this.onRot?.('list', index)
    if (!this.#isListingReported)
      this.options.onDamage?.(damageError('IO_ERROR', undefined, LISTING, cause))
    this.#isListingReported = true
  }

  #contentRotted(index: number, cause: unknown): void {
    this.onRot?.('content', index)
    const report = async (drive: Drive): Promise<void> => {
      if (this.#blocks.has(index)) return
      this.#blocks.add(index)
      const block = BlockSet.of([{ start: index, end: index + 1 }])
      for await (const { file, ranges, version } of ownersOf(drive, block)) {
        for (const range of ranges) this.#blocks.addRange(range)
        if (!drive.isInPlace(file))
          this.options.onDamage?.(damageError('IO_ERROR', file.path, 'its content', cause))
        else if (version === undefined) await this.#tellOfFile(drive, file)
      }
    }
    this.#reporting = this.#reporting.then(() => this.use(report)).catch(noop)
  }

  /** A file in place may only have been edited, and then needs no repair. */
  async #tellOfFile(drive: Drive, file: DriveFile): Promise<void> {
    const error = await contentOf(drive).explain(
      file,
      new HashesError('HASH_MISMATCH', 'a block differs')
    )
    if (error.message !== this.#lastTold) tellOf(error, this.options)
    this.#lastTold = error.message
  }
}
