import { realpath } from 'node:fs/promises'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { isStore } from '../store/folder.js'
import { folderSource } from './folder.js'
import type { Source } from './source.js'

/** A drive, or the path of a store, a plain folder or a single file. */
export type SourceInput = HashedDrive | string

/** Opens sources, and closes the stores that it had to open for them. */
export class Sources {
  readonly #stores = new Map<string, HashedDrive>()

  async open(input: SourceInput): Promise<Source> {
    if (typeof input === 'string' && !isStore(input)) return folderSource(input)
    // Work on plain folders should not wait for the drive code to load.
    const { driveSource } = await import('./drive.js')
    if (typeof input !== 'string') return driveSource(input.drive)

    const { openStore } = await import('../store/open-store.js')
    const real = await realpath(input)
    if (!this.#stores.has(real)) this.#stores.set(real, await openStore(input, { readOnly: true }))
    return driveSource(this.#stores.get(real)!.drive, input)
  }

  async close(): Promise<void> {
    for (const drive of this.#stores.values()) await drive.close()
  }
}

export async function* withSource<T>(
  input: SourceInput,
  use: (source: Source) => AsyncIterable<T>
): AsyncGenerator<T> {
  const sources = new Sources()
  try {
    yield* use(await sources.open(input))
  } finally {
    await sources.close()
  }
}
