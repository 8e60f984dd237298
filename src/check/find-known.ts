import { hasDigest, type CatalogInput } from '../catalog/catalog.js'
import { describeMalformed, isRecord } from '../catalog/rows.js'
import type { InventoryItem } from '../source/inventory.js'
import type { SourceInput } from '../source/open.js'
import { evidence, isSearchable, Judge } from './judge.js'
import { withSession, type CrossReferenceOptions, type Session } from './session.js'

export interface KnownResult {
  /** In the source. For a malformed row, as the catalog writes it. */
  readonly path: string
  readonly status: 'known' | 'unknown' | 'unchecked'
  /** The catalog's name for the same content. */
  readonly knownAs?: string
  readonly algorithms?: readonly string[]
  readonly weak?: boolean
  readonly reason?: string
}

/** The reverse view: which files of a source do the catalogs know, under whatever name? */
export function findKnown(
  source: SourceInput,
  catalogs: CatalogInput | readonly CatalogInput[],
  options: CrossReferenceOptions = {}
): AsyncGenerator<KnownResult> {
  return withSession(source, catalogs, options, (session) => identify(session, options.signal))
}

async function* identify(
  { inventory, catalogs }: Session,
  signal?: AbortSignal
): AsyncGenerator<KnownResult> {
  const open = inventory.items.filter(({ claimed, file }) => !claimed && !file.isSymlink)
  const known = new Map<InventoryItem, KnownResult>()
  const used = new Set<string>()

  for (const catalog of catalogs) {
    const judge = new Judge(inventory, { readsUnlisted: true })
    for await (const rows of catalog.rows()) {
      for (const row of rows) {
        if ('malformed' in row) {
          yield {
            path: row.path,
            status: 'unchecked',
            reason: describeMalformed(catalog.name, row)
          }
        }
        if (!isRecord(row) || !hasDigest(row) || !isSearchable(row)) continue
        for (const name in row.hashes) used.add(name)
        const reading = inventory.prepareFor(row, signal)
        if (reading) await reading
        for (const [item, algorithms] of judge.holders(row)) {
          if (item.claimed) continue
          item.claimed = true
          const knownAs = structuredClone(row.path)
          known.set(item, {
            path: item.file.path,
            status: 'known',
            knownAs,
            ...evidence(algorithms)
          })
        }
      }
    }
  }

  for (const item of open) {
    const { file, failure, hashes } = item
    const comparable = used.size > 0 && (!failure || [...used].some((name) => name in hashes))
    const reason = failure?.reason ?? 'a checksum without a size cannot identify a file'
    inventory.finish(item)
    yield (
      known.get(item) ?? {
        path: file.path,
        ...(comparable ? { status: 'unknown' } : { status: 'unchecked', reason })
      }
    )
  }
}
