import { realpath, stat } from 'node:fs/promises'
import { basename, dirname, resolve } from 'node:path'
import type { Catalog, CatalogInput } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { signaturesBeside } from '../catalog/signature/open-signed.js'
import { tidyPath } from '../catalog/tidy-path.js'
import { isTemporary } from '../local/temporary.js'
import { identityOf } from '../local/walk.js'
import { Inventory, type InventoryItem, type InventoryOptions } from '../source/inventory.js'
import { withSource, type SourceInput } from '../source/open.js'
import type { Source, SourceFile } from '../source/source.js'
import { noop } from '../util/async.js'
import { HashesError, invalidArgument, onFile } from '../util/errors.js'
import { Listing } from './listing.js'
import { listsBeside } from './lists-beside.js'
import { openCatalogOrDigest } from './pasted-digest.js'

export interface CrossReferenceOptions extends CatalogOptions, InventoryOptions {
  /** The folder of the source that the catalogs describe. The default is all of it. */
  readonly under?: string
}

export interface Session {
  readonly source: Source
  readonly inventory: Inventory
  readonly listing: Listing
  /** The items that a record should account for. */
  readonly files: readonly InventoryItem[]
  /** The others: the catalogs themselves, empty folders and our temporary files. */
  readonly aside: ReadonlySet<InventoryItem>
  readonly catalogs: readonly Catalog[]
  readonly ignoreMissing: boolean
  readonly note: (note: string) => void
  readonly signal: AbortSignal | undefined
}

/** Opens what a cross-reference needs, and closes it however `use` ends. */
export async function* withSession<T>(
  input: SourceInput,
  given: CatalogInput | readonly CatalogInput[] | undefined,
  options: CrossReferenceOptions & { readonly ignoreMissing?: boolean },
  use: (session: Session) => AsyncIterable<T>
): AsyncGenerator<T> {
  const inputs = given === undefined ? await listsBeside(input, options) : [given].flat()
  if (inputs.length === 0) throw invalidArgument('give at least one catalog')
  const catalogs: Catalog[] = []
  try {
    // The catalogs come first: a wrong name should not wait for a million files to be listed.
    for (const catalog of inputs) catalogs.push(await openCatalogOrDigest(catalog, options))
    yield* withSource(input, async function* (source) {
      const inventory = await Inventory.of(filesUnder(source, options.under), options)
      const { items } = inventory
      const own = await identitiesOf(inputs, options.key)
      const isAside = ({ file: { identity, path } }: InventoryItem): boolean =>
        own.has(identity) || path.endsWith('/') || isTemporary(basename(path))
      const aside = new Set(source.kind === 'folder' ? items.filter(isAside) : [])
      yield* use({
        source,
        inventory,
        listing: new Listing(items, await rootsOf(source)),
        files: items.filter((item) => !aside.has(item)),
        aside,
        catalogs,
        // A list that we chose was not meant to say which other files should be here.
        ignoreMissing: given === undefined || (options.ignoreMissing ?? false),
        note: options.onNote ?? noop,
        signal: options.signal
      })
    })
  } finally {
    for (const catalog of catalogs) await catalog.close()
  }
}

/** Of the files that the check itself reads: the catalogs, and any key and signatures. */
async function identitiesOf(inputs: readonly CatalogInput[], key?: string): Promise<Set<string>> {
  const paths = inputs.filter((input) => typeof input === 'string')
  if (key !== undefined) paths.push(key, ...(await Promise.all(paths.map(signaturesBeside))).flat())
  const identities = new Set<string>()
  for (const path of paths) {
    const stats = await stat(path).catch(noop)
    if (stats) identities.add(identityOf(stats, path))
  }
  return identities
}

/** The absolute paths under which a catalog could name a folder's files. */
async function rootsOf({ kind, name, isFile }: Source): Promise<string[]> {
  if (kind !== 'folder') return []
  const root = resolve(isFile ? dirname(name) : name)
  return [await onFile(root, realpath(root)), root]
}

async function* filesUnder(source: Source, folder = ''): AsyncGenerator<SourceFile> {
  const prefix = tidyPath(folder)
  const files = source.files({ everything: true })
  if (prefix === '') return void (yield* files)
  let count = 0
  for await (const file of files) {
    if (!file.path.startsWith(`${prefix}/`)) continue
    if (!file.path.endsWith('/')) count++
    yield file
  }
  if (count === 0)
    throw new HashesError('NOT_FOUND', `has no files under ${folder}`, { path: source.name })
}
