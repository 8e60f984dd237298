import { stat } from 'node:fs/promises'
import { Catalog, type CatalogInput } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { tidyPath } from '../catalog/tidy-path.js'
import { identityOf } from '../local/walk.js'
import { Inventory, type InventoryOptions } from '../source/inventory.js'
import { withSource, type SourceInput } from '../source/open.js'
import type { Source, SourceFile } from '../source/source.js'
import { HashesError, invalidArgument } from '../util/errors.js'

export interface CrossReferenceOptions extends CatalogOptions, InventoryOptions {
  /** The folder of the source that the catalogs describe. The default is all of it. */
  readonly under?: string
}

export interface Session {
  readonly source: Source
  readonly inventory: Inventory
  readonly catalogs: readonly Catalog[]
}

/** Opens what a cross-reference needs, and closes it however `use` ends. */
export async function* withSession<T>(
  input: SourceInput,
  catalogInputs: CatalogInput | readonly CatalogInput[],
  options: CrossReferenceOptions,
  use: (session: Session) => AsyncIterable<T>
): AsyncGenerator<T> {
  const inputs = [catalogInputs].flat()
  if (inputs.length === 0) throw invalidArgument('give at least one catalog')
  const catalogs: Catalog[] = []
  try {
    // The catalogs come first: a wrong name should not wait for a million files to be listed.
    for (const catalog of inputs) catalogs.push(await Catalog.open(catalog, options))
    yield* withSource(input, async function* (source) {
      const inventory = await Inventory.of(filesUnder(source, options.under), options)
      // A catalog that lies in the folder it describes is not an extra file.
      const paths = inputs.filter((catalog) => typeof catalog === 'string')
      const own = new Set(
        await Promise.all(paths.map(async (path) => identityOf(await stat(path), path)))
      )
      if (source.kind === 'folder') {
        for (const item of inventory.items) item.claimed = own.has(item.file.identity)
      }
      yield* use({ source, inventory, catalogs })
    })
  } finally {
    for (const catalog of catalogs) await catalog.close()
  }
}

async function* filesUnder(source: Source, folder = ''): AsyncGenerator<SourceFile> {
  const prefix = tidyPath(folder)
  if (prefix === '') return void (yield* source.files())
  let count = 0
  for await (const file of source.files()) {
    if (!file.path.startsWith(`${prefix}/`)) continue
    count++
    yield file
  }
  if (count === 0)
    throw new HashesError('NOT_FOUND', `has no files under ${folder}`, { path: source.name })
}
