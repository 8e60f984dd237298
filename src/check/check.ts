import type { Catalog, CatalogInput } from '../catalog/catalog.js'
import { describeMalformed, isRecord, type CatalogRow } from '../catalog/rows.js'
import type { InventoryItem } from '../source/inventory.js'
import type { SourceInput } from '../source/open.js'
import { concurrently } from '../util/async.js'
import { Judge, LATER, type Verdict } from './judge.js'
import { PathIndex, type Alignment } from './path-index.js'
import {
  CHECK_STATUSES,
  type CheckResult,
  type CheckRun,
  type CheckStatus,
  type CheckSummary
} from './results.js'
import { withSession, type CrossReferenceOptions, type Session } from './session.js'

export interface CheckOptions extends CrossReferenceOptions {
  /** Count moved and extra files as failures. */
  readonly strict?: boolean
  /** Leave out records whose file is not there, and read no file that the catalogs do not name. */
  readonly ignoreMissing?: boolean
}

/** Bounds the memory that records waiting for a second look can take. */
const MAX_POSTPONED = 50_000

interface Case {
  readonly row: CatalogRow
  readonly item: InventoryItem | undefined
}

/** Cross-references a drive or folder with catalogs. The source is held in memory; they stream. */
export function check(
  source: SourceInput,
  catalogs: CatalogInput | readonly CatalogInput[],
  options: CheckOptions = {}
): CheckRun {
  return new Check(source, catalogs, options)
}

class Check implements CheckRun {
  readonly #results: AsyncGenerator<CheckResult>
  readonly #options: CheckOptions
  readonly #counts = Object.fromEntries(CHECK_STATUSES.map((status) => [status, 0])) as Record<
    CheckStatus,
    number
  >
  readonly #notes: string[] = []
  readonly #lacking = new Set<string>()
  #session: Session | undefined
  #malformed = 0
  #finished = false

  constructor(
    source: SourceInput,
    catalogs: CatalogInput | readonly CatalogInput[],
    options: CheckOptions
  ) {
    const onNote = (note: string): void => {
      this.#notes.push(note)
      options.onNote?.(note)
    }
    this.#options = { ...options, onNote }
    this.#results = withSession(source, catalogs, this.#options, (session) => this.#run(session))
  }

  [Symbol.asyncIterator](): AsyncIterator<CheckResult> {
    return this.#results
  }

  get summary(): CheckSummary {
    const { match, moved, extra, mismatch, missing, unchecked } = this.#counts
    const failures = mismatch + missing + unchecked + (this.#options.strict ? moved + extra : 0)
    const { source, inventory, catalogs = [] } = this.#session ?? {}
    return {
      ok: this.#finished && failures === 0 && match + moved > 0,
      counts: { ...this.#counts },
      malformed: this.#malformed,
      source: { kind: source?.kind ?? 'folder', name: source?.name ?? '' },
      catalogs: catalogs.map(({ name }) => name),
      filesRead: inventory?.filesRead ?? 0,
      lacking: [...this.#lacking],
      notes: [...this.#notes]
    }
  }

  async *#run(session: Session): AsyncGenerator<CheckResult> {
    const { inventory, catalogs } = (this.#session = session)
    const { ignoreMissing, signal } = this.#options
    const paths = new PathIndex(inventory.items)
    const unclaimed = inventory.items.filter(({ claimed }) => !claimed)
    // A digest without a name can only be about the one file there is.
    const only = unclaimed.length === 1 ? unclaimed[0] : undefined

    for (const catalog of catalogs) {
      const alignment = await paths.align(catalog.survey())
      this.#noteAlignment(catalog, alignment)
      const judge = new Judge(inventory, { readsUnlisted: !ignoreMissing })
      const postponed: Case[] = []

      const toCase = (row: CatalogRow): Case => {
        if (row.path === '') {
          if (!only || !isRecord(row)) return { row, item: undefined }
          row = { ...row, path: only.file.path }
        }
        const item = paths.find(row, alignment)
        if (item) item.claimed = true
        return { row, item: item && paths.follow(item) }
      }
      async function* rounds(): AsyncGenerator<readonly [Case[], final: boolean]> {
        for await (const rows of catalog.rows())
          yield [rows.map(toCase), postponed.length >= MAX_POSTPONED]
        // Those at a path come first, since they can settle the algorithm for the others.
        yield [postponed.filter(({ item }) => item), true]
        yield [postponed.filter(({ item }) => !item), true]
      }

      for await (const [cases, final] of rounds()) {
        const verdicts = concurrently(
          cases,
          (next, stop) => this.#judge(judge, catalog, next, stop, final),
          {
            sizeOf: ({ row, item }) => item?.size ?? (isRecord(row) ? (row.size ?? 0) : 0),
            signal
          }
        )
        let index = 0
        for await (const verdict of verdicts) {
          const next = cases[index++]!
          if (verdict === LATER) postponed.push(detached(next))
          else if (verdict.status !== 'missing' || !ignoreMissing) yield this.#counted(verdict)
          if (next.item && verdict !== LATER) inventory.finish(next.item)
        }
      }
      for (const name of judge.lacking) this.#lacking.add(name)
    }

    for (const item of inventory.items) {
      inventory.finish(item)
      if (!item.claimed) yield this.#counted(extra(item))
    }
    this.#finished = true
  }

  #judge(
    judge: Judge,
    catalog: Catalog,
    { row, item }: Case,
    signal: AbortSignal,
    final: boolean
  ): Verdict | Promise<Verdict> {
    if ('skipped' in row) return { path: row.path, status: 'skipped', reason: row.skipped }
    if (!isRecord(row)) {
      this.#malformed++
      return {
        path: row.path,
        status: 'unchecked',
        reason: describeMalformed(catalog.name, row),
        line: row.line
      }
    }
    return item
      ? judge.atPath(row, item, { signal, final })
      : judge.elsewhere(row, { signal, final })
  }

  #counted(result: CheckResult): CheckResult {
    this.#counts[result.status]++
    return result
  }

  #noteAlignment({ name }: Catalog, { strip, add }: Alignment): void {
    const steps = [
      strip.length > 0 && `without the leading ${strip.join('/')}/`,
      add.length > 0 && `inside ${add.join('/')}/`
    ].filter(Boolean)
    if (steps.length > 0)
      this.#options.onNote!(`${name}: its paths were matched ${steps.join(' and ')}`)
  }
}

/** A parsed name is a slice that keeps its whole chunk of the catalog alive. A copy does not. */
function detached({ row, item }: Case): Case {
  return { row: structuredClone(row), item }
}

function extra({ file, size, hashes }: InventoryItem): CheckResult {
  return {
    path: file.path,
    status: 'extra',
    reason: file.problem?.reason,
    actual: { size, hashes }
  }
}
