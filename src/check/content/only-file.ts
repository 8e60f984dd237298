import { isNamesake } from '../../catalog/namesakes.js'
import type { CheckResult } from '../../report/check-run.js'
import type { InventoryItem } from '../../source/inventory.js'
import { pathOf } from '../names/resolver.js'
import type { Pair } from '../pairs.js'
import type { Session } from '../session.js'

/** A source's only file. Records may be about it although they do not have its name. */
export class OnlyFile {
  private constructor(
    readonly item: InventoryItem,
    private readonly isNamedDirectly: boolean
  ) {}

  static of({ files, source }: Session): OnlyFile | undefined {
    const [only] = files.length === 1 ? files : []
    return only && new OnlyFile(only, source.isFile ?? false)
  }

  /** Whether a record has no name, or the one that the file had before it was downloaded. */
  mayDescribe({ row }: Pair): boolean {
    return row.path === '' || (this.isNamedDirectly && isNamesake(row, this.item.file.path))
  }

  /** Where no record has the file's name, nothing has settled the algorithm of unlabelled digests. */
  async tryOtherAlgorithms(pairs: readonly Pair[], signal?: AbortSignal): Promise<void> {
    const possible = pairs.filter(({ row }) => this.isNamedDirectly || row.path === '')
    if (possible.some((pair) => this.#agrees(pair))) return
    for (const { row, tools } of possible) {
      if (tools.guesses.isUndecided(row)) await tools.comparer.tryCandidates(row, this.item, signal)
    }
  }

  /** Those that may describe the file, unless their catalog has a like record that matches it. */
  candidates(pairs: readonly Pair[]): Pair[] {
    const kindOf = ({ row, tools }: Pair): string =>
      [tools.number, ...Object.keys(row.hashes)].join()
    const agreeing = new Set(pairs.filter((pair) => this.#agrees(pair)).map(kindOf))
    return pairs.filter((pair) => this.mayDescribe(pair) && !agreeing.has(kindOf(pair)))
  }

  async compare({ row, tools }: Pair, signal?: AbortSignal): Promise<CheckResult> {
    return tools.comparer.compare(
      { ...row, path: row.path || pathOf(this.item) },
      this.item,
      signal
    )
  }

  #agrees({ row, tools }: Pair): boolean {
    return tools.search.match(row, this.item) !== undefined
  }
}
