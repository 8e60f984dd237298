// A folder's page. A browser gets a part at a time, and any other client all of it.
import { encodePath } from '../../catalog/paths.js'
import { markup, shownName, type Html } from '../../report/markup.js'
import { linkToList } from '../catalog.js'
import {
  batchesOf,
  firstUnder,
  isAddressable,
  isFolder,
  listFolder,
  PAGE,
  pageBefore,
  type Listing
} from '../entries.js'
import { NOT_FOUND, type Exchange } from '../exchange.js'
import type { Holdings } from '../holdings.js'
import { sendPage } from './layout.js'
import { rows, TABLE_END, TABLE_START } from './table.js'
import { waysToTake } from './take.js'

export async function sendFolderPage(
  exchange: Exchange,
  { collection, faults, totals }: Holdings,
  folder: string
): Promise<void> {
  const { query, signal, wantsPage } = exchange
  const before = query.get('before')
  const from = before
    ? await pageBefore(collection, folder, before, signal)
    : (query.get('from') ?? '')
  const [first, listing, top] = await Promise.all([
    firstUnder(collection, folder),
    listFolder(collection, folder, PAGE, { from }),
    from ? listFolder(collection, folder, 0) : undefined
  ])
  if (!first && !(await isFolder(collection, folder))) throw NOT_FOUND
  const { children, next } = listing
  const hasEarlier = top?.next !== undefined && isBefore(top.next, from)

  function label(name: string, mark?: Html): Html {
    const shown = shownName(name)
    const isLinked = isAddressable(folder + name.replace(/\/$/, ''))
    return markup`${isLinked ? markup`<a href="${encodePath(name)}">${shown}</a>` : shown}${mark}`
  }
  async function* body(): AsyncGenerator<Html> {
    const survey = await totals.ofFolder(folder, signal)
    const firstRows = await rows(faults, children, label)
    const pages =
      wantsPage &&
      (hasEarlier || next !== undefined) &&
      pager(listing, hasEarlier && from, survey?.pageStarts)
    yield markup`<h1>${trail(folder)}</h1>\n`
    if (first) yield waysToTake(exchange, folder, Object.keys(first.hashes), survey)
    yield markup`${pages && [jumpForm(query.get('from') ?? ''), pages]}${TABLE_START}${firstRows}`
    if (!wantsPage && next !== undefined)
      for await (const batch of batchesOf(collection, folder, { from: next }))
        yield await rows(faults, batch, label)
    yield TABLE_END
    if (children.length === 0) yield markup`<p>There are no ${from && 'more '}files here.</p>`
    else if (pages) yield pages
  }
  const link = linkToList(exchange, folder)
  return sendPage(exchange, { heading: folder, headers: { link } }, body())
}

/** In the order of a drive's keys. */
const isBefore = (a: string, b: string): boolean => Buffer.from(a).compare(Buffer.from(b)) < 0

function trail(folder: string): Html {
  const names = ['Files', ...folder.split('/').slice(1, -1)]
  const steps = names.map((name, at) => {
    const up = '../'.repeat(names.length - 1 - at)
    return up ? markup`<a href="${up}">${shownName(name)}</a> / ` : shownName(name)
  })
  return markup`${steps}`
}

function jumpForm(from: string): Html {
  return markup`<form><input type="search" id="search" name="from" value="${from}" autocapitalize="off" aria-label="The start of a name to go to" placeholder="Go to a name"><button>Go</button></form>\n`
}

/** `from` is false on the first page. The pages are numbered only once the folder is surveyed. */
function pager(
  { children, next }: Listing,
  from: string | false,
  starts: readonly string[] = []
): Html {
  const [first, last] = [children[0]?.name, children.at(-1)?.name]
  // A page that was jumped to may lie across two.
  const reached = starts.filter((start) => !isBefore(first ?? '', start)).length
  const number = next === undefined ? starts.length : reached
  const place =
    number > 0
      ? `Page ${number.toLocaleString('en')} of ${starts.length.toLocaleString('en')}:`
      : 'Names'
  const parts = [
    from && markup`<a href="./">First page</a>`,
    from && markup`<a href="?before=${encodePath(from)}" rel="prev">Previous page</a>`,
    first &&
      markup`<span aria-current="page">${place} ${shownName(first)} to ${shownName(last!)}</span>`,
    next !== undefined && markup`<a href="?from=${encodePath(next)}" rel="next">Next page</a>`,
    next !== undefined &&
      number > 0 &&
      markup`<a href="?from=${encodePath(starts.at(-1)!)}">Last page</a>`
  ]
  return markup`<nav aria-label="Pages">${parts.map((part) => part && markup`${part} `)}</nav>\n`
}
