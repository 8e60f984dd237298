// A digest of a catalog that is kept in a file beside it.
import type { Replay } from '../../../local/spooled-input.js'
import { differenceFrom, partOfCatalog } from '../../links.js'
import {
  exactRow,
  fault,
  hasDigest,
  isRecord,
  type CatalogRow,
  type RawDigest
} from '../../rows.js'

/** The row for the digest file at `path`: a fault, unless `catalog` has the digest that it gives. */
export async function digestFileRow(
  path: string,
  digest: RawDigest,
  catalog: Replay
): Promise<CatalogRow> {
  const claim = exactRow(path, undefined, [digest])
  if (!isRecord(claim) || !hasDigest(claim))
    return fault(path, `${path} holds no digest that we can use; restore it from a copy`)
  const differs = await differenceFrom(claim.hashes, catalog)
  if (!differs) return partOfCatalog(path)
  return fault(path, `it disagrees with ${path} (${differs}); restore both from a copy`)
}
