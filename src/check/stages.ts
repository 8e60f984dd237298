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
import { addTo, concurrently } from '../util/async.js'
import { Accounts } from './claims.js'
import { isAbsolute } from './names/alignment.js'
import { pathOf } from './names/listing.js'
import { detached, sizeOfCase, toolsFor, type Case, type CatalogTools } from './pairs.js'
import { casesOf } from './read-ahead.js'
import type { Session } from './session.js'
import { MOST_HELD, Unpaired, type Outcome } from './unpaired.js'

export class Stages {
  malformed = 0
  readonly tools: CatalogTools[] = []
  readonly #session: Session
  readonly #accounts: Accounts
  readonly #unpaired: Unpaired
  /** Pairs that a later record could overturn, or make cheaper to compare. */
  readonly #provisional: Case[] = []
  /** The files of each version 1 torrent, by catalog. */
  readonly #torrents = new Map<number, Case[]>()

  constructor(session: Session) {
    this.#session = session
    this.#accounts = new Accounts(session)
    this.#unpaired = new Unpaired(session, this.#accounts)
  }

  /** Outcomes come in runs, so that millions of them do not each pass through this generator. */
  async *run(): AsyncGenerator<AsyncIterable<Outcome> | Iterable<Outcome>> {
    const { catalogs, signal } = this.#session
    for (const catalog of catalogs) {
      const tools = await toolsFor(this.#session, catalog)
      this.tools.push(tools)
      yield this.#each(casesOf(this.#session, tools), (next, stop) => this.#firstLook(next, stop))
    }
    yield this.#each(this.#provisional, (next, stop) => this.#compare(next, stop))
    const torrents = [...this.#torrents.values()].map((cases) =>
      cases.map((next) => this.#claim(next))
    )
    yield this.#unpaired.results(signal)
    for (const cases of torrents) {
      const { Pieces } = await import('./torrent/pieces.js')
      yield new Pieces(this.#session, this.#accounts, cases).results(this.#unpaired)
    }
    yield this.#extras()
  }

  #each<Row extends CatalogRow>(
    cases: AsyncIterable<Case<Row>> | Iterable<Case<Row>>,
    work: (next: Case<Row>, signal: AbortSignal) => Outcome | Promise<Outcome>
  ): AsyncGenerator<Outcome> {
    return concurrently(cases, work, { sizeOf: sizeOfCase, signal: this.#session.signal })
  }

  #firstLook(paired: Case<CatalogRow>, signal: AbortSignal): Outcome | Promise<Outcome> {
    const { row, item, tools, isLoose } = paired
    if (!isRecord(row)) {
      this.#accounts.addMention(paired)
      return this.#uncompared(row, tools.catalog.name)
    }
    const next = paired as Case
    if (row.extent) addTo(this.#torrents, tools.number, next)
    if (row.inPieces)
      return void (item && !isLoose && this.#accounts.addPairing(next, tools.number))
    if (!item) return this.#unpaired.take(next, signal)

    const hasRoom = this.#provisional.length < MOST_HELD + 2 * this.#session.files.length
    if (!hasRoom || !(isLoose || tools.judge.shouldWait(row, item)))
      return this.#compare(next, signal)
    if (!isLoose) this.#accounts.addPairing(next, tools.number)
    return void this.#provisional.push(detached(next))
  }

  /** Accounts for a case's file. If another record has that, the case comes back without it. */
  #claim(next: Case): Case {
    const { row, item, tools, isLoose } = next
    // A catalog of a folder that is gone must not pass on the files that another one lists.
    const hasLostFolder = tools.paths.alignment.strip.length > 0 && !isAbsolute(row.path)
    if (isLoose && this.#accounts.hasRival(next, hasLostFolder ? undefined : tools.number))
      return { row, tools }
    if (item) this.#accounts.addPairing(next, tools.number)
    return next
  }

  #compare(next: Case, signal: AbortSignal): Outcome | Promise<Outcome> {
    const claimed = this.#claim(next)
    const { row, item, tools } = claimed
    if (!item) return this.#unpaired.take(claimed, signal)

    const finish = (result: CheckResult): CheckResult => {
      this.#session.inventory.finish(item)
      return result
    }
    const result = tools.judge.compare(row, item, signal)
    return result instanceof Promise ? result.then(finish) : finish(result)
  }

  #uncompared(row: SkippedRow | MalformedRow, catalog: string): CheckResult {
    if ('skipped' in row) return { path: row.path, status: 'skipped', reason: row.skipped }
    this.malformed++
    const reason = describeMalformed(catalog, row)
    return { path: row.path, status: 'unchecked', reason, line: row.line }
  }

  *#extras(): Generator<CheckResult> {
    const { inventory, archives, source, note } = this.#session
    for (const item of inventory.items) {
      inventory.finish(item)
      if (!this.#accounts.isFree(item) || archives.has(item.file)) continue
      const zip = item.file.container && archives.get(item.file.container)
      if (zip && !this.#accounts.isFree(zip)) continue
      if (source.isFile) note(`${source.name}: ${UNLISTED}`)
      yield extra(item)
    }
  }
}

const UNLISTED = 'no record has its name or its content, so it is damaged or this is the wrong list'

function extra(item: InventoryItem): CheckResult {
  const { file, size, hashes } = item
  return {
    path: pathOf(item),
    status: 'extra',
    reason: file.problem?.reason,
    actual: { size, hashes }
  }
}
