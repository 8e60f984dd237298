// The blocks of a drive's list of files. An import writes them in the order of their keys, so a listing
// mostly wants neighbours, and those are read and proved together.
import QuickLRU from 'quick-lru'
import { noop } from '../../util/async.js'
import { indexesIn } from '../blocks/block-set.js'
import { getBlock } from '../blocks/get-block.js'
import type { WaitOptions } from '../core-types.js'
import { LISTING, notStoredError } from '../errors.js'
import { plainStorageOf, readBlocks } from '../internals/storage.js'
import { Prover } from '../proof/prover.js'
import type { Hypercore } from '../types.js'

/** A run starts at a multiple of its length, so that one node of the signed tree covers it. */
const RUN = 256
/** Once so many blocks of a run have been asked for, it is worth reading whole, and so are the next. */
const ASKS = 64
const RUNS_AHEAD = 2
const RUNS_KEPT = 6

interface Run {
  /** Unset if any of them is absent or damaged. Each is then read alone, and fails alone. */
  blocks?: readonly Buffer[]
  readonly loading: Promise<unknown>
}

/** Make one for each task, on a core that is not truncated meanwhile. */
export class ListReader {
  readonly prover: Prover
  readonly #runs = new QuickLRU<number, Run>({ maxSize: RUNS_KEPT })
  /** By run. Only one ask starts a load, so entries in any order cost a few passes at worst. */
  readonly #asks = new Map<number, number>()

  constructor(
    private readonly core: Hypercore,
    private readonly proves: boolean
  ) {
    this.prover = new Prover(core)
  }

  /** A block, and with no promise if its run is at hand. It fails if that is absent or has rotted. */
  read(seq: number, waiting: WaitOptions): Buffer | Promise<Buffer> {
    const number = Math.floor(seq / RUN)
    const asks = (this.#asks.get(number) ?? 0) + 1
    this.#asks.set(number, asks)
    if (asks === ASKS) for (let ahead = 0; ahead <= RUNS_AHEAD; ahead++) this.#start(number + ahead)

    const run = this.#runs.get(number)
    if (!run) return this.readAlone(seq, waiting)
    return run.blocks?.[seq % RUN] ?? this.#readAfter(run, seq, waiting)
  }

  hasRunOf(seq: number | undefined): boolean {
    return seq !== undefined && this.#runs.peek(Math.floor(seq / RUN))?.blocks !== undefined
  }

  async #readAfter(run: Run, seq: number, waiting: WaitOptions): Promise<Buffer> {
    await run.loading
    return run.blocks?.[seq % RUN] ?? this.readAlone(seq, waiting)
  }

  async readAlone(seq: number, waiting: WaitOptions, proves = this.proves): Promise<Buffer> {
    const bytes = await getBlock(this.core, seq, waiting)
    if (!bytes) throw notStoredError(undefined, LISTING)
    if (proves) await this.prover.prove(seq, bytes)
    return bytes
  }

  #start(number: number): void {
    if (this.#runs.has(number)) return
    const loading = this.#load(number * RUN).then((blocks) => (run.blocks = blocks), noop)
    const run: Run = { loading }
    this.#runs.set(number, run)
  }

  async #load(start: number): Promise<Buffer[] | undefined> {
    const storage = plainStorageOf(this.core)
    const end = Math.min(start + RUN, this.core.length)
    if (!storage || start >= end) return undefined
    const blocks = await readBlocks(storage, indexesIn([{ start, end }]))
    if (!blocks.every((block) => block !== null)) return undefined
    return !this.proves || (await this.prover.provesRun(start, blocks)) ? blocks : undefined
  }
}
