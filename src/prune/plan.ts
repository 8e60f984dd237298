// What a prune drops and what it keeps. Nothing is written here.
import sameData from 'same-data'
import { allRangesOf, ownRange } from '../cores/blocks/blobs.js'
import { BlockSet, indexesIn, withinCore, type BlockRange } from '../cores/blocks/block-set.js'
import { bytesIn } from '../cores/blocks/held.js'
import { readContent } from '../cores/content/content.js'
import type { FileBlob } from '../cores/content/reader.js'
import type { Drive } from '../cores/drive.js'
import { isAtOrBelow } from '../cores/entries/keys.js'
import { batchesUnder } from '../cores/entries/listing.js'
import {
  absentFolderError,
  filesStandingFor,
  isAbsentOrEmpty,
  type PlacedFolder
} from '../store/in-place/folders.js'
import { InPlace } from '../store/in-place/in-place.js'
import { concurrently, drain } from '../util/async.js'
import { mapAll } from '../util/batches.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { sizeOfFile, type TaskOptions } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import { isTurnDue, nextTurn } from '../util/turns.js'
import { PathHistory, type Lifetime, type Stored } from './history.js'
import { copiesAmong } from './leaves.js'
import { Soundness } from './soundness.js'
import { Twins } from './twins.js'
import type { PruneResult } from './types.js'

export interface Scope {
  /** Set for a takedown: a key of the drive. */
  readonly path: string | undefined
  /** The oldest version that must stay readable. */
  readonly before: number | undefined
  /** Whether the blocks that no entry names go too. A takedown takes only its copies among them. */
  readonly all: boolean
  /** From this block on, one that no entry names may belong to a batch that is still open. */
  readonly settledBelow: number
}

/** Content that the scope takes in, and its blocks. */
interface Chosen extends Lifetime {
  readonly ranges: readonly BlockRange[]
  /** The last content at its path, if that is another. */
  readonly successor?: Lifetime
  /** Why it stays, if it does. */
  readonly whyKept?: string
}

export class PrunePlan {
  readonly results = new SpillList<PruneResult>()
  /** The blocks to drop, whether or not they are stored here. */
  blocks = new BlockSet()
  /** The blocks of the present files, and the stored ones of what is kept. */
  readonly spared = new BlockSet()
  /** For a takedown: how many bytes stay in blocks that no entry names. */
  unnamedBytes = 0
  /** How many present files, and how many removed or replaced ones, the scope's path has. */
  presentFiles = 0
  /** For a takedown: the first few removed files that still lie in a folder that is kept in place. */
  readonly stillInFolders: string[] = []
  chosen = 0
  /** The blocks that must stay. */
  readonly #needed = new BlockSet()
  readonly #named = new BlockSet()
  readonly #foundFolders = new Set<PlacedFolder>()
  readonly #chosen = new SpillList<Chosen>()
  /** For a takedown: the blobs that its path had, and whether that very file was named. */
  readonly #takenDown = new SpillMap<boolean>()
  readonly #twins: Twins
  readonly #soundness: Soundness

  private constructor(
    private readonly drive: Drive,
    private readonly history: PathHistory,
    private readonly scope: Scope,
    private readonly held: BlockSet,
    private readonly signal?: AbortSignal
  ) {
    this.#twins = new Twins(scope.path === undefined ? undefined : drive.blobs!.core)
    this.#soundness = new Soundness(drive, signal)
  }

  static async make(
    drive: Drive,
    scope: Scope,
    held: BlockSet,
    options: TaskOptions
  ): Promise<PrunePlan> {
    const plan = new PrunePlan(
      drive,
      await PathHistory.read(drive, options),
      scope,
      held,
      options.signal
    )
    if (scope.path !== undefined) await plan.#findTakenDown()
    await plan.#choose()
    await plan.#findTwins()
    await plan.#keepLastCopies()
    await plan.#list()
    return plan
  }

  #isInPath({ path }: Stored): boolean {
    return isAtOrBelow(path, this.scope.path ?? '/')
  }

  /** A renamed file has one blob under several names, and goes under all that are past. */
  #isChosen(lifetime: Lifetime): boolean {
    const { until } = lifetime
    if (until === null || until >= (this.scope.before ?? Infinity)) return false
    return this.#isInPath(lifetime) || this.#takenDown.has(blobKey(lifetime))
  }

  #findTakenDown(): Promise<void> {
    return this.#eachPath((lifetimes) => {
      for (const lifetime of lifetimes)
        if (lifetime.blob?.blockLength && this.#isInPath(lifetime) && this.#isChosen(lifetime))
          this.#takenDown.set(blobKey(lifetime), lifetime.path === this.scope.path)
    })
  }

  async #eachPath(visit: (lifetimes: Lifetime[]) => void | Promise<void>): Promise<void> {
    for (const lifetimes of this.history.byPath()) {
      this.signal?.throwIfAborted()
      if (isTurnDue()) await nextTurn()
      await visit(lifetimes)
    }
  }

  /** Parts the history into what is chosen and what is needed. */
  async #choose(): Promise<void> {
    await this.#eachPath(async (lifetimes) => {
      const last = lifetimes.at(-1)!
      const blocks = await mapAll(lifetimes, (lifetime) => blocksOf(this.drive, lifetime))
      // A block map points at the blocks of earlier versions at its path.
      const unknown = lifetimes.find(
        (lifetime, at) =>
          blocks[at]!.mapError && !this.#isChosen(lifetime) && !blocks[at]!.mapError.pruned
      )
      if (last.until === null && this.#isInPath(last)) this.presentFiles++
      await this.#lookInFolder(lifetimes)
      for (const [at, lifetime] of lifetimes.entries()) {
        const { ranges, mapError } = blocks[at]!
        const isChosen = this.#isChosen(lifetime)
        for (const range of ranges) this.#named.addRange(range)
        if (!isChosen) {
          if (mapError?.damaged && lifetime.until === null) throw mapError
          for (const range of ranges) this.#needed.addRange(range)
          continue
        }
        this.chosen++
        const whyKept = mapError?.damaged
          ? 'the map of its blocks is damaged; mend it with repair, and prune again'
          : unknown &&
            `version ${unknown.version} may use its blocks, and is not stored here to tell`
        const successor = last === lifetime ? undefined : last
        if (ranges.length > 0) this.#chosen.push({ ...lifetime, ranges, successor, whyKept })
        this.#twins.want(lifetime)
        if (successor?.until) this.#twins.want(successor)
      }
    })
    // The B-tree is what readers go by, so it has the last word on what is present.
    const reading = { wait: false, prove: true, signal: this.signal }
    for await (const files of batchesUnder(this.drive, '/', reading))
      for (const { ranges } of await mapAll(files, (file) => blocksOf(this.drive, file)))
        for (const range of ranges) this.spared.addRange(range)
    this.#needed.addAll(this.spared)
  }

  async #lookInFolder(lifetimes: readonly Lifetime[]): Promise<void> {
    const { path, until } = lifetimes.at(-1)!
    const folder = InPlace.of(this.drive)?.folders.of(path)
    const isTakenDown =
      this.scope.path !== undefined && lifetimes.some((one) => this.#isChosen(one))
    if (!folder || !isTakenDown || this.stillInFolders.length >= MOST_NAMED) return
    // A folder that is not mounted may well have the file.
    if (
      !folder.copies &&
      !this.#foundFolders.has(folder) &&
      (await isAbsentOrEmpty(folder.location!))
    )
      throw absentFolderError(folder.location!)
    this.#foundFolders.add(folder)
    this.stillInFolders.push(...(await filesStandingFor(folder, path, until !== null)))
  }

  #findTwins(): Promise<void> {
    return this.#eachPath(async (lifetimes) => {
      for (const lifetime of lifetimes) {
        const isGone = lifetime.until !== null && !this.held.has(lifetime.blob?.blockOffset ?? -1)
        if (!isGone && !this.#isChosen(lifetime)) await this.#twins.offer(lifetime)
      }
    })
  }

  async #keepLastCopies(): Promise<void> {
    const judge = async (chosen: Chosen): Promise<Chosen> => ({
      ...chosen,
      whyKept: chosen.whyKept ?? (await this.#whyLastCopy(chosen))
    })
    const { signal } = this
    let at = 0
    for await (const chosen of concurrently(this.#chosen, judge, { sizeOf: sizeOfFile, signal })) {
      this.#chosen.set(at++, chosen)
      if (!chosen.whyKept) continue
      for (const range of chosen.ranges) this.#needed.addRange(range)
      for (const range of this.held.among(chosen.ranges)) this.spared.addRange(range)
    }
  }

  /** Why this may be the last good copy of its content. A file that is named goes in any case. */
  async #whyLastCopy(chosen: Chosen): Promise<string | undefined> {
    const { ranges, successor, hasSuspectSuccessor } = chosen
    if (this.#takenDown.get(blobKey(chosen)) || !ranges.some((range) => this.held.overlaps(range)))
      return undefined
    // The store has no copy of it to lose.
    if (this.drive.isInPlace(chosen)) return undefined
    const cure = 'to drop it anyway, prune this very path'
    const twin = await this.#bestPresentCopy(chosen)
    if (twin)
      return twin.fault && `${twin.path} has the same content, and is ${twin.fault}; ${cure}`
    if (hasSuspectSuccessor)
      return `what replaced it has the same size and mtime, which suggests rot at the source; ${cure}`
    const heir = successor && (await this.#bestPresentCopy(successor))
    return heir?.fault && `the file that replaced it is ${heir.fault} (${heir.path}); ${cure}`
  }

  /** A present file with this content under any name, and a sound one if there is one. */
  async #bestPresentCopy(content: Lifetime): Promise<{ path: string; fault?: string } | undefined> {
    const copies = content.until === null ? [content] : await this.#twins.of(content)
    let faulty
    for (const copy of copies.filter(({ until }) => until === null)) {
      const found = { path: copy.path, fault: await this.#soundness.faultOf(copy) }
      if (!found.fault) return found
      faulty ??= found
    }
    return faulty
  }

  async #list(): Promise<void> {
    const { held, scope } = this
    const needed = this.#needed
    const users = await this.#usersOfShared()
    const chosenBlocks = new BlockSet()
    const named = new SpillMap<true, number>()
    for (const chosen of this.#chosen) {
      const { path, version, blob, ranges, whyKept } = chosen
      const here = [...held.among(ranges)]
      const shared = [...needed.among(here)]
      const user = shared[0] && users.get(shared[0].start)
      const reason =
        whyKept ??
        (user &&
          `${lengthOf(shared) < lengthOf(here) ? 'some of ' : ''}its blocks are used by ${user}`)
      // In a takedown, any part that stays counts.
      const isKept =
        shared.length > 0 && (scope.path !== undefined || lengthOf(shared) === lengthOf(here))
      // Without its map, the next takedown could not tell that a part has stayed.
      const keepsMap = isKept && blob!.blockMap
      for (const range of keepsMap ? ranges.slice(1) : ranges) chosenBlocks.addRange(range)
      const size = chosen.size ?? (await bytesIn(this.drive.blobs!.core, here))
      if (here.length > 0)
        this.results.push({
          path,
          status: isKept ? 'kept' : 'pruned',
          version,
          size,
          ...(reason && { reason })
        })

      for (const twin of scope.path === undefined ? [] : await this.#twins.of(chosen)) {
        if (
          named.has(twin.version) ||
          !held.has(twin.blob!.blockOffset) ||
          sameData(twin.blob, chosen.blob)
        )
          continue
        named.set(twin.version, true)
        const cure =
          twin.until === null ? 'remove it (rm), and prune its path too' : 'prune its path too'
        const reason = `it has the same content as ${path} had at version ${version}; ${cure}`
        this.results.push({ path: twin.path, status: 'kept', version: twin.version, size, reason })
      }
    }
    this.blocks = chosenBlocks.without(needed)
    await this.#addUnnamed()
  }

  /** In words, who needs the first shared block of each chosen content. A present file is named before others. */
  async #usersOfShared(): Promise<SpillMap<string, number>> {
    const asked = new BlockSet()
    for (const { ranges, whyKept } of this.#chosen) {
      const [shared] = whyKept ? [] : this.#needed.among([...this.held.among(ranges)])
      if (shared) asked.add(shared.start)
    }
    const users = new SpillMap<string, number>()
    function note(ranges: readonly BlockRange[], { path, version, until }: Lifetime): void {
      for (const index of indexesIn(asked.among(ranges)))
        if (until === null || !users.has(index))
          users.set(index, until === null ? path : `${path} at version ${version}`)
    }
    if (asked.pages.size === 0) return users
    for (const chosen of this.#chosen) if (chosen.whyKept) note(chosen.ranges, chosen)
    await this.#eachPath(async (lifetimes) => {
      for (const lifetime of lifetimes.filter((lifetime) => !this.#isChosen(lifetime)))
        note((await blocksOf(this.drive, lifetime)).ranges, lifetime)
    })
    return users
  }

  async #addUnnamed(): Promise<void> {
    const { drive, scope } = this
    const { core } = drive.blobs!
    const settled = BlockSet.of([{ start: 0, end: scope.settledBelow }])
    const unnamed = settled.within(this.held).without(this.#named).without(this.#needed)
    if (unnamed.pages.size === 0 || !(scope.all || scope.path)) return
    const dropped = scope.all ? unnamed : await copiesAmong(core, unnamed, this.blocks)
    this.unnamedBytes = await bytesIn(core, unnamed.without(dropped).ranges())
    if (dropped.pages.size === 0) return
    this.blocks.addAll(dropped)
    const size = await bytesIn(core, dropped.ranges())
    const reason = 'blocks that no entry names, as a failed write leaves'
    this.results.push({ path: '/', status: 'pruned', version: drive.version, size, reason })
  }
}

const MOST_NAMED = 5

function blobKey({ blob }: Stored): string {
  return `${blob?.blockOffset} ${blob?.blockLength}`
}

function lengthOf(ranges: readonly BlockRange[]): number {
  return ranges.reduce((sum, { start, end }) => sum + end - start, 0)
}

interface Blocks {
  readonly ranges: readonly BlockRange[]
  /** Set if the file has a block map that cannot be read or proved, so that `ranges` are only a part. */
  readonly mapError?: HashesError
}

function blocksOf(drive: Drive, file: FileBlob): Blocks | Promise<Blocks> {
  const { path, blob } = file
  const { core } = drive.blobs!
  const own = withinCore(blob ? [ownRange(blob)] : [], core.length)
  if (!blob?.blockMap) return { ranges: own }
  const map = { path, blob: { ...blob, blockMap: false } }
  return drain(readContent(drive, map, { wait: false, prove: true }))
    .then(async () => ({ ranges: withinCore(await allRangesOf(drive, file), core.length) }))
    .catch((error: unknown) => ({ ranges: own, mapError: fileFailure(error) }))
}
