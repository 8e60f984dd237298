import { realpath } from 'node:fs/promises'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { Disk, type DiskOptions } from '../local/pipeline/disk.js'
import type { VersionOrTime } from '../store/events/timeline.js'
import { isStore } from '../store/folder.js'
import type { DriveHandle, DriveInput, HandleOptions } from '../store/handle.js'
import { invalidArgument } from '../util/errors.js'
import { withArchives } from './archives.js'
import { folderSource } from './folder.js'
import type { Source } from './source.js'

/** A drive, or the path of a store, a plain folder or a single file. */
export type SourceInput = HashedDrive | string

/** How to see a source. */
export interface SourceOptions extends DiskOptions {
  /** The version of a drive to read, or a time at which its store had it. The default is the latest. */
  readonly at?: VersionOrTime
  /** See each zip file as a folder. */
  readonly archives?: boolean
  /** Told of what is worth knowing, such as a newer version that a clone has not got yet. */
  readonly onNote?: (note: string) => void
}

/** Those of `inputs` that are drives, or the paths of stores. */
export async function drivesAmong(inputs: readonly (string | object)[]): Promise<SourceInput[]> {
  const drives: SourceInput[] = []
  for (const input of inputs)
    if (typeof input === 'string' ? await isStore(input) : 'drive' in input)
      drives.push(input as SourceInput)
  return drives
}

/** Opens sources, and closes the stores that it had to open for them. */
export class Sources {
  /** By their real paths, so that two names of one store show one version. */
  readonly #stores = new Map<string, HashedDrive>()
  readonly #handles: DriveHandle[] = []

  async open(input: SourceInput, options: SourceOptions = {}): Promise<Source> {
    const source = await this.#open(input, options)
    return options.archives ? withArchives(source) : source
  }

  async close(): Promise<void> {
    for (const handle of this.#handles.toReversed()) await handle.close()
  }

  async #open(input: SourceInput, { at, onNote, jobs }: SourceOptions): Promise<Source> {
    const disk = Disk.for({ jobs })
    if (typeof input === 'string' && !(await isStore(input))) {
      if (at === undefined) return folderSource(input, disk)
      throw invalidArgument(
        'is not a store, so it has no versions; leave out the "at" option (--at)',
        input
      )
    }
    // Work on plain folders should not wait for the drive code to load.
    const { driveSource } = await import('./drive.js')
    if (typeof input !== 'string') return driveSource(await this.#drive(input, { at, onNote }))
    const real = await realpath(input)
    if (!this.#stores.has(real))
      this.#stores.set(real, await this.#drive(input, { readOnly: true, onNote }))
    return driveSource(await this.#drive(this.#stores.get(real)!, { at, onNote }), input)
  }

  async #drive(input: DriveInput, options: HandleOptions): Promise<HashedDrive> {
    const { DriveHandle } = await import('../store/handle.js')
    const handle = await DriveHandle.open(input, options)
    this.#handles.push(handle)
    return handle.hashed
  }
}

export async function* withSource<T>(
  input: SourceInput,
  use: (source: Source) => AsyncIterable<T>,
  options?: SourceOptions
): AsyncGenerator<T> {
  const sources = new Sources()
  try {
    yield* use(await sources.open(input, options))
  } finally {
    await sources.close()
  }
}
