import { describeMalformed, isRecord } from '../catalog/rows.js'
import type { CheckResult } from '../report/check-run.js'
import type { SourceInput } from '../source/open.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import { contentKey, ContentSearch, isSearchable } from './content/content-search.js'
import { Guesses } from './content/guesses.js'
import type { Reference } from './inputs/references.js'
import { pathOf, pathsOf } from './names/resolver.js'
import { evidence, withError } from './results.js'
import { withSession, type CrossReferenceOptions, type Session } from './session.js'

/** Whether the catalogs know one file. `unchecked` is a failure. */
export interface KnownResult extends Pick<CheckResult, 'algorithms' | 'weak' | 'reason' | 'error'> {
  /** In the source. For a row that cannot be used, as the catalog writes it. */
  readonly path: string
  /** Whether a catalog has its content. */
  readonly status: 'known' | 'unknown' | 'unchecked'
  /** The catalog's name for the same content. */
  readonly knownAs?: string
}

const IN_PIECES = 'the torrent has no digest of the whole file; use check (without --known)'

/** The reverse view: which files of a source do the catalogs know, under whatever name? */
export function findKnown(
  source: SourceInput,
  catalogs: Reference | readonly Reference[],
  options: CrossReferenceOptions = {}
): AsyncGenerator<KnownResult> {
  return withSession(source, catalogs, options, async function* (session) {
    for await (const result of identify(session))
      yield options.omitErrors ? result : withError(result)
  })
}

async function* identify(session: Session): AsyncGenerator<KnownResult> {
  const { inventory, files, catalogs, signal } = session
  const known = new SpillList<KnownResult>()
  const used = new Set<string>()
  // Otherwise thousands of identical files, each with a record, would take quadratic time.
  const found = new SpillMap<true>()

  for (const catalog of catalogs) {
    const guesses = new Guesses((note) => session.note(`${catalog.name}: ${note}`))
    const search = new ContentSearch(inventory, guesses)
    await catalog.fitCodePage(pathsOf(files))
    for await (const rows of catalog.rows()) {
      for (const row of rows) {
        const { path } = row
        if ('malformed' in row)
          yield { path, status: 'unchecked', reason: describeMalformed(catalog.name, row) }
        if (isRecord(row) && row.inPieces) yield { path, status: 'unchecked', reason: IN_PIECES }
        if (!isRecord(row) || !isSearchable(row)) continue
        for (const name in row.hashes) used.add(name)
        const reading = search.prepare(row, signal)
        if (reading) await reading
        if (!search.firstMatch(row) || found.has(contentKey(row))) continue
        found.set(contentKey(row), true)
        for (const { item, algorithms } of search.matches(row)) {
          if (known.at(item.number)) continue
          const details = { knownAs: structuredClone(path), ...evidence(algorithms) }
          known.set(item.number, { path: pathOf(item), status: 'known', ...details })
        }
      }
    }
  }

  for (const item of files) {
    if (item.file.isSymlink) continue
    const { failure, hashes } = item
    const comparable = used.size > 0 && (!failure || [...used].some((name) => name in hashes))
    const reason = failure?.reason ?? 'a checksum without a size cannot identify a file'
    inventory.finish(item.number)
    const path = pathOf(item)
    yield (
      known.at(item.number) ??
      (comparable ? { path, status: 'unknown' } : { path, status: 'unchecked', reason })
    )
  }
}
