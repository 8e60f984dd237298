import type { CheckResult } from '../../report/check-run.js'
import type { InventoryItem } from '../../source/inventory.js'
import { pathOf } from '../names/listing.js'
import { isNamesake } from '../names/namesakes.js'
import type { Case } from '../pairs.js'
import type { Session } from '../session.js'

/** A source's only file. Records may be about it although they do not have its name. */
export class OnlyFile {
  private constructor(
    readonly item: InventoryItem,
    private readonly isNamedDirectly: boolean
  ) {}

  static of({ files, source }: Session): OnlyFile | undefined {
    return files.length === 1 ? new OnlyFile(files[0]!, source.isFile ?? false) : undefined
  }

  /** Whether a record has no name, or the one that the file had before it was downloaded. */
  mayBe({ row }: Case): boolean {
    return row.path === '' || (this.isNamedDirectly && isNamesake(row, this.item.file.path))
  }

  /** Where no record has the file's name, nothing has settled the algorithm of unlabelled digests. */
  async tryOtherAlgorithms(cases: readonly Case[], signal?: AbortSignal): Promise<void> {
    const possible = cases.filter(({ row }) => this.isNamedDirectly || row.path === '')
    if (possible.some((next) => this.#agrees(next))) return
    for (const { row, tools } of possible) {
      if (tools.guesses.isOpen(row)) await tools.judge.tryCandidates(row, this.item, signal)
    }
  }

  /** Those that may be about the file, unless it is another of their catalog, by the same algorithms. */
  suspects(cases: readonly Case[]): Case[] {
    const kindOf = ({ row, tools }: Case): string =>
      [tools.number, ...Object.keys(row.hashes)].join()
    const agreeing = new Set(cases.filter((next) => this.#agrees(next)).map(kindOf))
    return cases.filter((next) => this.mayBe(next) && !agreeing.has(kindOf(next)))
  }

  async compare({ row, tools }: Case, signal?: AbortSignal): Promise<CheckResult> {
    return tools.judge.compare({ ...row, path: row.path || pathOf(this.item) }, this.item, signal)
  }

  #agrees({ row, tools }: Case): boolean {
    return tools.search.holder(row, this.item) !== undefined
  }
}
