// A digest of a catalog that is kept in a file beside it.
import type { SpooledInput } from '../../../local/spooled-input.js'
import { differenceFrom, partOfCatalog } from '../../links.js'
import {
  exactRow,
  faultRow,
  hasDigest,
  isRecord,
  type CatalogRow,
  type RawDigest
} from '../../rows.js'

/** The row for the digest file at `path`: a fault, unless `catalog` has the digest that it gives. */
export async function digestFileRow(
  path: string,
  digest: RawDigest,
  catalog: SpooledInput
): Promise<CatalogRow> {
  const claim = exactRow(path, undefined, [digest])
  if (!isRecord(claim) || !hasDigest(claim))
    return faultRow(path, `${path} holds no digest that we can use; restore it from a copy`)
  const differs = await differenceFrom(claim.hashes, catalog)
  if (!differs) return partOfCatalog(path)
  return faultRow(path, `it disagrees with ${path} (${differs}); restore both from a copy`)
}
