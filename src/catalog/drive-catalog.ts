import { withoutRawBytes } from '../local/raw-bytes.js'
import type { Source, SourceFile } from '../source/source.js'
import { batches } from '../util/batches.js'
import type { OpenCatalog } from './catalog.js'
import { catalogError } from './limits.js'
import { hasDigest, type CatalogRow } from './rows.js'

const BATCH = 1000
const UNHASHED = 'its entry in the drive has no hash; add one with backfill'

/** A drive's entries as a catalog's rows. No content is read. */
export function driveCatalog(drive: Source): OpenCatalog {
  async function* rows(): AsyncGenerator<CatalogRow[]> {
    let isEmpty = true
    for await (const groups of batches(drive.files(), BATCH)) {
      isEmpty = false
      yield groups.flat().map(entryRow)
    }
    if (isEmpty) throw catalogError(drive.name, 'has no files to check against; fill it with add')
  }
  return {
    name: drive.name,
    path: undefined,
    signer: undefined,
    scan: rows,
    rows,
    fitCodePage: () => Promise.resolve(),
    decodeName: (name) => Promise.resolve(withoutRawBytes(name)),
    close: () => Promise.resolve()
  }
}

function entryRow({ path, size, recorded: hashes, isSymlink, problem }: SourceFile): CatalogRow {
  if (isSymlink) return { path, skipped: 'a symlink' }
  if (problem) return { path, malformed: problem.reason }
  return hasDigest({ hashes }) ? { path, size, hashes } : { path, size, hashes, unusable: UNHASHED }
}
