// A check in stages: pair by name, compare, pair the rest by content, read a torrent's pieces, and
// report what is left.
import {
  describeMalformed,
  isRecord,
  type CatalogRow,
  type MalformedRow,
  type SkippedRow
} from '../catalog/rows.js'
import type { CheckResult } from '../report/check-run.js'
import type { InventoryItem } from '../source/inventory.js'
import { mapAll } from '../util/batches.js'
import { eachBatch } from '../util/many-files.js'
import { addTo } from '../util/maps.js'
import { SpillList } from '../util/spill/list.js'
import { Claims } from './claims.js'
import { isAbsolute } from './names/alignment.js'
import { pathOf } from './names/resolver.js'
import {
  detached,
  pairList,
  pairsOf,
  sizeOfPair,
  toolsFor,
  type CatalogTools,
  type Pair
} from './pairs.js'
import type { Session } from './session.js'
import { MAX_DEFERRED, Unpaired, type Outcome } from './unpaired.js'

export class Stages {
  malformed = 0
  readonly tools: CatalogTools[] = []
  readonly #claims: Claims
  readonly #unpaired: Unpaired
  /** Pairs that a later record could overturn, or make cheaper to compare. */
  readonly #provisional: SpillList<Pair>
  /** The files of each version 1 torrent, by catalog. */
  readonly #torrents = new Map<number, Pair[]>()

  constructor(readonly session: Session) {
    this.#claims = new Claims(session)
    this.#unpaired = new Unpaired(session, this.#claims, pairList(session, this.tools))
    this.#provisional = pairList(session, this.tools)
  }

  /** Yields each stage's outcomes, since passing millions through one more generator is slow. */
  async *results(): AsyncGenerator<AsyncIterable<Outcome> | Iterable<Outcome>> {
    const { catalogs, signal } = this.session
    for (const catalog of catalogs) {
      const tools = await toolsFor(this.session, catalog)
      this.tools.push(tools)
      yield* this.#eachPair(this.#readAhead(pairsOf(tools)), (pair, stop) =>
        this.#start(pair, stop)
      )
    }
    yield* this.#eachPair([this.#provisional], (pair, stop) => this.#compare(pair, stop))
    const torrents = [...this.#torrents.values()].map((pairs) =>
      pairs.map((pair) => this.#claim(pair))
    )
    yield this.#unpaired.results(signal)
    for (const pairs of torrents) {
      const { PieceCheck } = await import('./torrent/pieces.js')
      yield new PieceCheck(this.session, this.#claims, pairs).results(this.#unpaired)
    }
    yield this.#extras()
  }

  /** Hashes by the batch the files that plainly need it, so that most comparisons have no waiting to do. */
  #readAhead(pairs: AsyncIterable<Pair<CatalogRow>[]>): AsyncGenerator<Pair<CatalogRow>[]> {
    const { inventory, signal } = this.session
    async function read(batch: Pair<CatalogRow>[], stop: AbortSignal): Promise<Pair<CatalogRow>[]> {
      const wanted = batch.flatMap(({ row, item, isLoose, tools: { comparer } }) => {
        if (!item || isLoose || !isRecord(row) || row.inPieces) return []
        return comparer.shouldWait(row, item) ? [] : { item, names: comparer.needs(row, item) }
      })
      await inventory.computeAll(wanted, stop)
      return batch
    }
    return eachBatch(pairs, read, { sizeOf: sizeOfPair, signal })
  }

  #eachPair<Row extends CatalogRow>(
    pairs: AsyncIterable<Iterable<Pair<Row>>> | Iterable<Iterable<Pair<Row>>>,
    work: (pair: Pair<Row>, signal: AbortSignal) => Outcome | Promise<Outcome>
  ): AsyncGenerator<Outcome[]> {
    const { signal } = this.session
    return eachBatch(pairs, (batch, stop) => mapAll(batch, (pair) => work(pair, stop)), {
      sizeOf: sizeOfPair,
      signal
    })
  }

  #start(given: Pair<CatalogRow>, signal: AbortSignal): Outcome | Promise<Outcome> {
    const { row, item, tools, isLoose } = given
    if (!isRecord(row)) {
      this.#claims.addMention(given)
      return this.#uncompared(row, tools.catalog.name)
    }
    const pair = given as Pair
    if (row.extent) addTo(this.#torrents, tools.number, pair)
    if (row.inPieces) {
      if (item && !isLoose) this.#claims.addPair(pair, tools.number)
      return undefined
    }
    if (!item) return this.#unpaired.add(pair, signal)

    const hasRoom = this.#provisional.length < MAX_DEFERRED + 2 * this.session.files.length
    if (!hasRoom || !(isLoose || tools.comparer.shouldWait(row, item)))
      return this.#compare(pair, signal)
    if (!isLoose) this.#claims.addPair(pair, tools.number)
    this.#provisional.push(detached(pair))
    return undefined
  }

  /** Claims a pair's file. If another record has claimed it, the pair comes back without it. */
  #claim(pair: Pair): Pair {
    const { row, item, tools, isLoose } = pair
    // A catalog of a folder that is gone must not pass on the files that another one lists.
    const hasLostFolder = tools.paths.alignment.strip.length > 0 && !isAbsolute(row.path)
    if (isLoose && this.#claims.isClaimedElsewhere(pair, hasLostFolder ? undefined : tools.number))
      return { row, tools, obstacle: pair.isOtherCase ? twinObstacle(item!) : undefined }
    if (item) this.#claims.addPair(pair, tools.number)
    return pair
  }

  #compare(pair: Pair, signal: AbortSignal): Outcome | Promise<Outcome> {
    const claimed = this.#claim(pair)
    const { row, item, tools } = claimed
    if (!item) return this.#unpaired.add(claimed, signal)

    const finish = (result: CheckResult): CheckResult => {
      this.session.inventory.finish(item.number)
      const isMoved = pair.isOtherCase && result.status === 'match'
      return isMoved ? { ...result, status: 'moved' } : result
    }
    const result = tools.comparer.compare(row, item, signal)
    return result instanceof Promise ? result.then(finish) : finish(result)
  }

  #uncompared(row: SkippedRow | MalformedRow, catalog: string): CheckResult {
    if ('skipped' in row) return { path: row.path, status: 'skipped', reason: row.skipped }
    this.malformed++
    const reason = describeMalformed(catalog, row)
    return { path: row.path, status: 'unchecked', reason, line: row.line }
  }

  *#extras(): Generator<CheckResult> {
    const { inventory, archives, source, note } = this.session
    for (let number = 0; number < inventory.length; number++) {
      inventory.finish(number)
      if (!this.#claims.isUnclaimed({ number })) continue
      const item = inventory.item(number)
      if (archives.get(item.file.path)?.number === number) continue
      const zip = item.file.container && archives.get(item.file.container.path)
      if (zip && !this.#claims.isUnclaimed(zip)) continue
      const ignoring = this.tools.find((tools) => isIgnoredBy(tools, item))?.catalog
      if (ignoring) {
        yield { path: pathOf(item), status: 'skipped', reason: `${ignoring.name} ignores it` }
        continue
      }
      if (source.isFile) note(`${source.name}: ${UNLISTED}`)
      yield extra(item)
    }
  }
}

function twinObstacle(item: InventoryItem): string {
  return `${pathOf(item)} differs from it only in case, and has a record of its own`
}

const UNLISTED = 'no record has its name or its content, so it is damaged or this is the wrong list'

function isIgnoredBy({ catalog, paths }: CatalogTools, { file }: InventoryItem): boolean {
  if (!catalog.ignores) return false
  const { strip, add } = paths.alignment
  const parts = file.path.split('/')
  const isInside = add.every((part, index) => part === parts[index])
  return isInside && catalog.ignores([...strip, ...parts.slice(add.length)].join('/'))
}

function extra(item: InventoryItem): CheckResult {
  const { file, size, hashes } = item
  const reason = file.problem?.reason
  return { path: pathOf(item), status: 'extra', reason, actual: { size, hashes } }
}
