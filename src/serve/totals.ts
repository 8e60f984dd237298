// The figures of the front page, and the surveys of folders.
import QuickLRU from 'quick-lru'
import { info, type DriveInfo } from '../verify/info.js'
import { stateOf, type Collection } from './collection.js'
import type { Faults } from './faults.js'
import { Recount, type Count } from './recount.js'
import { surveyOf, type Survey } from './survey.js'

/** A folder with up to so many files is surveyed for each visit. */
const FEW = 1000

export type Figures = Pick<DriveInfo, 'files' | 'bytes' | 'hashes' | 'stored' | 'verified'>

export class Totals {
  readonly #drive: Recount<Figures>
  readonly #largeFolders = new QuickLRU<string, Recount<Survey | undefined>>({
    maxSize: 32,
    onEviction: (_, recount) => void recount.close()
  })

  constructor(
    private readonly collection: Collection,
    private readonly faults: Faults
  ) {
    this.#drive = new Recount<Figures>(
      (signal) => collection.use((_, drive) => info(drive, { signal })),
      collection.report
    )
  }

  async ofDrive(): Promise<Count<Figures>> {
    return this.#drive.get((await this.collection.use(stateOf)).state)
  }

  /** Nothing while a large folder is being surveyed, or if its list cannot be read whole. */
  async ofFolder(folder: string, signal: AbortSignal): Promise<Survey | undefined> {
    const { collection, faults } = this
    if (!this.#largeFolders.has(folder)) {
      const survey = await surveyOf(collection, faults, folder, signal, FEW).catch(() => undefined)
      if (survey) return survey
      signal.throwIfAborted()
    }
    const recount =
      this.#largeFolders.get(folder) ??
      new Recount((signal) => surveyOf(collection, faults, folder, signal), collection.report)
    this.#largeFolders.set(folder, recount)
    const { state, version } = await collection.use(stateOf)
    const { figures } = await recount.get(`${state} ${faults.revision}`)
    // While `verify` runs no survey stays current, but one of the same version has the right files.
    return figures?.version === version ? figures : undefined
  }

  async close(): Promise<void> {
    await Promise.all([this.#drive, ...this.#largeFolders.values()].map((one) => one.close()))
  }
}
