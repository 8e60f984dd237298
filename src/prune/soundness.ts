import QuickLRU from 'quick-lru'
import { proveBlob } from '../cores/blocks/blobs.js'
import type { Drive } from '../cores/drive.js'
import { hasHashes } from '../cores/entries/file.js'
import { readError } from '../cores/errors.js'
import { digestStored } from '../drive/digest.js'
import { fileFailure } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import type { Stored } from './history.js'

/** Reads present files, to tell whether each can stand in for content that is about to go. */
export class Soundness {
  readonly #faults = new QuickLRU<string, Promise<string | undefined>>({ maxSize: 1024 })

  constructor(
    private readonly drive: Drive,
    private readonly signal?: AbortSignal
  ) {}

  /** What is wrong with a file, in a word or two, if anything. */
  faultOf(file: Stored): Promise<string | undefined> {
    return getOrCreate(this.#faults, file.path, () => this.#read(file))
  }

  async #read(stored: Stored): Promise<string | undefined> {
    const { drive, signal } = this
    const file = { ...stored, linkname: null, executable: false, stat: null }
    try {
      await digestStored(drive, file, [], { wait: false, signal })
      if (!hasHashes(file)) await proveBlob(drive, file, signal)
      return undefined
    } catch (error) {
      signal?.throwIfAborted()
      const { code } = fileFailure(readError(error, file.path))
      return code === 'BLOCK_NOT_AVAILABLE' ? 'not stored here' : 'damaged'
    }
  }
}
