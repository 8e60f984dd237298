// A folder's small files are hashed before their rows come up, many at a time. Most comparisons
// then need no promise. No file is read here that its comparison would not read.
import { isRecord, type CatalogRow } from '../catalog/rows.js'
import type { HashRequest } from '../source/inventory.js'
import { concurrentBatches } from '../util/batches.js'
import { pairOf, sizeOfPair, type CatalogTools, type Pair } from './pairs.js'
import type { Session } from './session.js'

/** A catalog's rows, each paired with its file. */
export async function* pairsOf(
  { inventory, signal }: Session,
  tools: CatalogTools
): AsyncGenerator<Pair<CatalogRow>> {
  async function* paired(): AsyncGenerator<Pair<CatalogRow>[]> {
    for await (const rows of tools.catalog.rows({ allowUnusable: true }))
      // When the objects of one literal live long, V8 makes all its later ones in the old heap, which
      // can cost 200 MiB over millions of rows. It does not do that for copies.
      yield rows.map((row) => ({ ...pairOf(row, tools) }))
  }
  function readAhead(batch: Pair<CatalogRow>[]): typeof batch | Promise<typeof batch> {
    const requests = batch.map(requestOf).filter((need) => need !== undefined)
    return requests.length === 0 ? batch : inventory.prefetch(requests).then(() => batch)
  }
  for await (const batch of concurrentBatches(paired(), readAhead, { sizeOf: sizeOfPair, signal }))
    for (const pair of batch) yield pair
}

function requestOf({ row, item, isLoose, tools }: Pair<CatalogRow>): HashRequest | undefined {
  if (!item?.file.local || isLoose || !isRecord(row) || row.inPieces) return undefined
  const names = tools.comparer.hashesNeeded(row, item)
  return names.length > 0 ? { item, names } : undefined
}
