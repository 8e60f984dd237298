// A folder's small files are hashed before their rows come up, many at a time. Most comparisons then
// wait for nothing. No file is read here that its comparison would not read.
import { isRecord, type CatalogRow } from '../catalog/rows.js'
import type { Need } from '../source/inventory.js'
import { inSteps } from '../util/batches.js'
import { caseOf, sizeOfCase, type Case, type CatalogTools } from './pairs.js'
import type { Session } from './session.js'

/** A catalog's rows, each paired with its file. */
export async function* casesOf(
  { inventory, signal }: Session,
  tools: CatalogTools
): AsyncGenerator<Case<CatalogRow>> {
  async function* paired(): AsyncGenerator<Case<CatalogRow>[]> {
    for await (const rows of tools.catalog.rows({ allowUnusable: true }))
      // When the objects of one literal live long, V8 makes all its later ones in the old heap, which
      // can cost 200 MiB over millions of rows. It does not do that for copies.
      yield rows.map((row) => ({ ...caseOf(row, tools) }))
  }
  function readAhead(step: Case<CatalogRow>[]): typeof step | Promise<typeof step> {
    const needs = step.map(needOf).filter((need) => need !== undefined)
    return needs.length === 0 ? step : inventory.learnTogether(needs).then(() => step)
  }
  for await (const step of inSteps(paired(), readAhead, { sizeOf: sizeOfCase, signal }))
    for (const next of step) yield next
}

function needOf({ row, item, isLoose, tools }: Case<CatalogRow>): Need | undefined {
  if (!item?.file.local || isLoose || !isRecord(row) || row.inPieces) return undefined
  const names = tools.judge.foresee(row, item)
  return names.length > 0 ? { item, names } : undefined
}
