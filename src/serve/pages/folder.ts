// A folder's page. A browser gets a part at a time, and any other client all of it.
import { encodePath } from '../../catalog/paths.js'
import type { ManifestFormat } from '../../catalog/writers.js'
import { fittingHashes, linkToList, sumsName } from '../catalog.js'
import type { Collection } from '../collection.js'
import {
  batchesOf,
  firstUnder,
  isAddressable,
  isFolder,
  listFolder,
  type Child
} from '../entries.js'
import { NOT_FOUND, type Exchange } from '../exchange.js'
import { markup, type Html } from './html.js'
import { sendPage, shownName } from './layout.js'
import { row, TABLE_END, TABLE_START } from './table.js'

const ROWS = 100

const LABELS: Record<Exclude<ManifestFormat, 'gnu'>, string> = {
  bsd: 'BSD',
  sfv: 'SFV',
  hashdeep: 'hashdeep',
  ia: 'Internet Archive XML',
  csv: 'CSV',
  jsonl: 'JSON Lines',
  metalink: 'Metalink'
}

export async function sendFolderPage(
  exchange: Exchange,
  collection: Collection,
  folder: string
): Promise<void> {
  const from = exchange.query.get('from') ?? ''
  const [first, { children, next }] = await Promise.all([
    firstUnder(collection, folder),
    listFolder(collection, folder, ROWS, { from })
  ])

  if (!first && !(await isFolder(collection, folder))) throw NOT_FOUND
  const catalog = `${exchange.root}catalog${encodePath(folder)}`
  const isPaged = exchange.wantsPage

  async function* body(): AsyncGenerator<Html> {
    yield markup`<h1>${trail(folder)}</h1>\n${first && lists(catalog, Object.keys(first.hashes))}`
    if (isPaged && (from || next)) yield jumpForm(from)
    yield markup`${TABLE_START}${rows(folder, children)}`
    if (!isPaged && next !== undefined)
      for await (const batch of batchesOf(collection, folder, { from: next }))
        yield rows(folder, batch)
    yield TABLE_END
    if (children.length === 0) yield markup`<p>There are no ${from && 'more '}files here.</p>`
    if (isPaged && (from || next)) yield pager(from, next)
  }
  const link = linkToList(exchange, folder)
  return sendPage(exchange, { heading: folder, headers: { link } }, body())
}

function trail(folder: string): Html {
  const names = ['Files', ...folder.split('/').slice(1, -1)]
  const steps = names.map((name, at) => {
    const up = '../'.repeat(names.length - 1 - at)
    return up ? markup`<a href="${up}">${shownName(name)}</a> / ` : shownName(name)
  })
  return markup`${steps}`
}

/** Only those that need no content to be read, going by the folder's first file. */
function lists(catalog: string, recorded: readonly string[]): Html | undefined {
  const link = (label: string, query: string): Html =>
    markup`<a href="${catalog}?${query}" rel="nofollow">${label}</a> `
  const sums = recorded.map((name) => link(sumsName(name), `format=gnu&hash=${name}`))
  const others = (Object.keys(LABELS) as (keyof typeof LABELS)[])
    .filter((format) => fittingHashes(format, recorded).length > 0)
    .map((format) => link(LABELS[format], `format=${format}`))
  if (sums.length === 0) return undefined
  return markup`<p id="lists">Checksums of all in this folder: ${sums}${others}</p>\n`
}

function rows(folder: string, children: readonly Child[]): Html {
  return markup`${children.map(({ name, file }) => {
    const shown = shownName(name)
    const isLinked = isAddressable(folder + name.replace(/\/$/, ''))
    return row(isLinked ? markup`<a href="${encodePath(name)}">${shown}</a>` : shown, file)
  })}`
}

function jumpForm(from: string): Html {
  return markup`<form><input type="search" id="search" name="from" value="${from}" autocapitalize="off" aria-label="The start of a name to go to" placeholder="Go to a name"><button>Go</button></form>\n`
}

function pager(from: string, next: string | undefined): Html {
  const onward =
    next !== undefined && markup`<a href="?from=${encodePath(next)}" rel="next">Next page</a>`
  return markup`<p>${from && markup`<a href="./">First page</a>`}${from && onward && ' · '}${onward}</p>`
}
