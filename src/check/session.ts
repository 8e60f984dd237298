import { dirname, resolve } from 'node:path'
import type { OpenCatalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { tidyPath } from '../catalog/paths.js'
import { realListedPath } from '../local/platform/listed-path.js'
import { withSlashes } from '../local/platform/paths.js'
import { isTemporary } from '../local/temporary.js'
import { Inventory, type InventoryItem, type InventoryOptions } from '../source/inventory.js'
import { drivesAmong, Sources, type SourceInput, type SourceOptions } from '../source/open.js'
import type { Source, SourceFile } from '../source/source.js'
import type { VersionOrTime } from '../store/events/timeline.js'
import { noop } from '../util/async.js'
import { HashesError, invalidArgument, onFile } from '../util/errors.js'
import type { WebOptions } from '../web/options.js'
import { listsBeside } from './inputs/lists-beside.js'
import { identitiesOf, openReference, storesBelow, type Reference } from './inputs/references.js'
import { openSignedDownload } from './inputs/signed-download.js'
import { PathResolver } from './names/resolver.js'

/** The options that `check` and `findKnown` share. */
export interface CrossReferenceOptions
  extends CatalogOptions, InventoryOptions, SourceOptions, WebOptions {
  /** The folder of the source that the catalogs describe. The default is all of it. */
  readonly under?: string
  /** @internal Give failures no `error`, since making millions of them doubles a check's time. */
  readonly omitErrors?: boolean
}

/** The open source and catalogs of one `check` or `findKnown`. */
export interface Session {
  readonly source: Source
  readonly inventory: Inventory
  readonly resolver: PathResolver
  /** The items that a record should claim. */
  readonly files: Iterable<InventoryItem> & { readonly length: number }
  /** The numbers of the others: the catalogs themselves, empty folders and our temporary files. */
  readonly ignored: ReadonlySet<number>
  /** The zips that are seen as folders, by their paths. Records may claim one whole, or its members. */
  readonly archives: ReadonlyMap<string, InventoryItem>
  /** The members of those zips. */
  readonly members: readonly SourceFile[]
  readonly catalogs: readonly OpenCatalog[]
  readonly ignoreMissing: boolean
  readonly note: (note: string) => void
  readonly signal: AbortSignal | undefined
}

type SessionOptions = CrossReferenceOptions & { readonly ignoreMissing?: boolean }

/** Opens what a cross-reference needs, and closes it however `use` ends. */
export async function* withSession<T>(
  input: SourceInput,
  given: Reference | readonly Reference[] | undefined,
  options: SessionOptions,
  use: (session: Session) => AsyncIterable<T>
): AsyncGenerator<T> {
  const inputs = given === undefined ? await listsBeside(input, options) : [given].flat()
  if (inputs.length === 0) throw invalidArgument('give at least one catalog')
  const at = await versionsFor(input, inputs, options.at)
  const sources = new Sources()
  const catalogs: OpenCatalog[] = []
  try {
    // The catalogs come first: a wrong name should not wait for a million files to be listed.
    for (const catalog of inputs) {
      catalogs.push(
        (await openSignedDownload(input, catalog, options)) ??
          (await openReference(catalog, sources, { ...options, at: at.catalog }))
      )
    }
    const source = await sources.open(input, { ...options, at: at.source })
    yield* use({
      ...(await listFiles(source, inputs, catalogs, options)),
      source,
      catalogs,
      // A list that was found beside a file need not have all its other files here.
      ignoreMissing: given === undefined || (options.ignoreMissing ?? false),
      note: options.onNote ?? noop,
      signal: options.signal
    })
  } finally {
    for (const catalog of catalogs) await catalog.close()
    await sources.close()
  }
}

/** A version is the source's if that is a drive, and else that of the drive among the catalogs. */
async function versionsFor(
  source: SourceInput,
  catalogs: readonly Reference[],
  at: VersionOrTime | undefined
): Promise<{ source?: VersionOrTime; catalog?: VersionOrTime }> {
  if (at === undefined || (await drivesAmong([source])).length > 0) return { source: at }
  if ((await drivesAmong(catalogs)).length === 1) return { catalog: at }
  throw invalidArgument('the "at" option (--at) needs one store, as the source or a catalog')
}

async function listFiles(
  source: Source,
  inputs: readonly Reference[],
  catalogs: readonly OpenCatalog[],
  options: SessionOptions
): Promise<Pick<Session, 'inventory' | 'resolver' | 'files' | 'ignored' | 'archives' | 'members'>> {
  const roots = await absoluteRoots(source)
  const stores = roots[0] ? await storesBelow(roots[0], inputs) : []
  const own = await identitiesOf(catalogs, options.key)
  const resolver = new PathResolver(roots, (number) => inventory.item(number))
  const ignored = new Set<number>()
  const archives = new Map<string, InventoryItem>()
  const members: SourceFile[] = []
  const isIgnored = ({ path, identity }: SourceFile): boolean =>
    source.kind === 'folder' && (own.has(identity) || path.endsWith('/') || isTemporary(path))
  /** A zip comes just before its members. */
  let outer: InventoryItem | undefined

  function classify(item: InventoryItem): void {
    const { file, number } = item
    resolver.add(item)
    if (!file.container) {
      outer = item
      if (isIgnored(file)) ignored.add(number)
      return
    }
    members.push(file)
    // With `under`, a folder inside a zip may be all that is listed of it.
    if (outer?.file !== file.container) return
    archives.set(outer.file.path, outer)
    ignored.delete(outer.number)
  }
  const inventory: Inventory = await Inventory.of(
    filesIn(source, stores, options.under),
    options,
    classify
  )
  const files = {
    length: inventory.length - ignored.size - archives.size,
    *[Symbol.iterator]() {
      for (const item of inventory.items())
        if (!ignored.has(item.number) && archives.get(item.file.path)?.number !== item.number)
          yield item
    }
  }
  return { inventory, resolver, files, ignored, archives, members }
}

/** The absolute paths under which a catalog could name a folder's files. */
async function absoluteRoots({ kind, name, isFile }: Source): Promise<string[]> {
  if (kind !== 'folder') return []
  const root = resolve(isFile ? dirname(name) : name)
  return [await onFile(root, realListedPath(root)), root].map(withSlashes)
}

async function* filesIn(
  source: Source,
  leftOut: readonly string[],
  folder = ''
): AsyncGenerator<readonly SourceFile[]> {
  const prefix = tidyPath(folder).replace(/[^/]$/, '$&/')
  const isWanted = ({ path }: SourceFile): boolean =>
    path.startsWith(prefix) && !leftOut.some((store) => path.startsWith(store))
  let hasFiles = false
  for await (const batch of source.files({ everything: true })) {
    const files = batch.filter(isWanted)
    hasFiles ||= files.some(({ path }) => !path.endsWith('/'))
    yield files
  }
  if (!hasFiles && prefix !== '')
    throw new HashesError('NOT_FOUND', `has no files under ${folder}`, { path: source.name })
}
