// The results of the search box, and the list of files with faults.
import { encodePath } from '../../catalog/paths.js'
import { algorithms, getAlgorithm } from '../../hash/algorithms.js'
import { anyOf, counted, markup, shownName, type Html } from '../../report/markup.js'
import { isAddressable, PAGE, type Listing } from '../entries.js'
import type { Exchange } from '../exchange.js'
import type { Holdings } from '../holdings.js'
import type { Pasted } from '../pasted.js'
import type { Figures } from '../totals.js'
import { searchForm, sendPage } from './layout.js'
import { rows, TABLE_END, TABLE_START } from './table.js'

const HINT =
  'Give any part of a name or a path. Or give a whole hash: in hex, base64 or base32, or as a multihash, a raw CID, an SRI string or a line of a checksum list.'
const GO_ON = 'Search further'
const GO_ON_IN_NAMES = 'Search the names for this text too'

function sendSearchPage(
  exchange: Exchange,
  status: number,
  heading: string,
  text: string,
  body: Html
): Promise<void> {
  return sendPage(exchange, { status, heading }, [
    markup`<h1>${heading}</h1>\n${searchForm(exchange.root, text)}\n${body}`
  ])
}

export async function sendFoundPage(
  exchange: Exchange,
  holdings: Holdings,
  text: string,
  found: Listing,
  isDigest: boolean
): Promise<void> {
  const { children, next } = found
  const amount = counted(children.length, exchange.query.has('from') ? 'more file' : 'file')
  const heading = `Found ${amount}${next !== undefined && !isDigest ? ' so far' : ''}`
  const body = await results(exchange, holdings, '/', found, isDigest ? GO_ON_IN_NAMES : GO_ON)
  return sendSearchPage(exchange, 200, heading, text, body)
}

interface Miss {
  readonly text: string
  /** Where the search of names stopped, if before their end. */
  readonly next?: string
  /** If the text was taken for one. */
  readonly digest?: Pasted
  readonly figures?: Figures
}

export function sendNotFoundPage(
  exchange: Exchange,
  { text, next, digest, figures }: Miss
): Promise<void> {
  const onward = pager(exchange, next, digest ? GO_ON_IN_NAMES : GO_ON)
  const send = (status: number, heading: string, why: string): Promise<void> =>
    sendSearchPage(exchange, status, heading, text, markup`<p>${why}</p>${onward}`)
  if (text === '') return send(200, 'Find a file', HINT)
  if (digest?.mistypedLength) return send(400, 'That hash is mistyped', lengths(digest))
  if (digest) return send(404, ...whyNoHash(digest.kinds, figures))
  if (next !== undefined)
    return send(200, 'Nothing found so far', 'Only a part of the collection has been searched.')
  return send(
    404,
    `No ${exchange.query.has('from') ? 'other ' : ''}file has this name or hash`,
    HINT
  )
}

/** Compares its length with that of the algorithm it names, or else with the nearest that any has. */
function lengths({ mistypedLength, kinds }: Pasted): string {
  const off = ({ length }: { length: number }): number => Math.abs(2 * length - mistypedLength!)
  const candidates = kinds?.map(getAlgorithm) ?? algorithms
  const { name, length } = candidates.toSorted((a, b) => off(a) - off(b))[0]!
  return `It has ${mistypedLength} hex digits, and ${name} has ${2 * length}. Copy all of it again.`
}

function whyNoHash(kinds?: readonly string[], figures?: Figures): [heading: string, why: string] {
  const heading = 'No file records this hash'
  if (!kinds || !figures)
    return [
      heading,
      'A file is found only by the hashes that are recorded for it. The front page lists those.'
    ]
  const { hashes, files } = figures
  const recorded = kinds.filter((name) => hashes[name])
  const others = `Search by name, or by ${anyOf(Object.keys(hashes)) || 'a part of one'}.`
  // Bare hex may be from several algorithms, and the first is the commonest.
  const unrecorded = `No file here records ${kinds[0]}, so the file may be here all the same. ${others}`
  if (recorded.length === 0) return ['No file records this kind of hash', unrecorded]
  const most = Math.max(...recorded.map((name) => hashes[name]!))
  const parts = [
    `No file has this as its ${anyOf(recorded)}.`,
    most < files &&
      `That is recorded for only ${most.toLocaleString('en')} of ${counted(files, 'file')}.`,
    recorded[0] !== kinds[0] && `Is it a ${kinds[0]}? ${unrecorded}`
  ]
  return [heading, parts.filter(Boolean).join(' ')]
}

export async function sendFaultsPage(
  exchange: Exchange,
  holdings: Holdings,
  folder: string,
  found: Listing,
  onlyFailed: boolean
): Promise<void> {
  const heading = onlyFailed ? 'Files that failed' : 'Files that cannot be sent'
  const table = await results(exchange, holdings, folder, found, GO_ON)
  const remark =
    found.children.length > 0
      ? 'If you have a copy of one of these, keep it, and tell the keeper.'
      : found.next === undefined
        ? 'None is known now. A file that has been mended is no longer listed.'
        : 'None was found so far.'
  return sendPage(exchange, { heading }, [
    markup`<h1>${heading}</h1>\n<p>${folder !== '/' && markup`In ${link(exchange, folder, folder)} and below. `}${remark}</p>\n${table}`
  ])
}

/** `goOn` labels the link onward from a page that is not full. */
async function results(
  exchange: Exchange,
  { faults }: Holdings,
  top: string,
  { children, next }: Listing,
  goOn: string
): Promise<Html> {
  const found = await rows(faults, children, (name, mark) => {
    const path = top + name
    if (!isAddressable(path)) return markup`${shownName(path)}${mark}`
    const folder = path.slice(0, path.lastIndexOf('/') + 1)
    return markup`${link(exchange, path, path.slice(folder.length))}${mark}<small>in ${link(exchange, folder, folder)}</small>`
  })
  const table = children.length > 0 && markup`${TABLE_START}${found}${TABLE_END}`
  return markup`${table}${pager(exchange, next, children.length < PAGE ? goOn : 'Next page')}`
}

function link({ root }: Exchange, path: string, text: string): Html {
  return markup`<a href="${root}files${encodePath(path)}">${shownName(text)}</a>`
}

function pager({ query }: Exchange, next: string | undefined, label: string): Html | false {
  const asked = [...query].filter(([name]) => name !== 'from')
  const to = (...more: [string, string][]): string =>
    `?${new URLSearchParams([...asked, ...more]).toString()}`
  const first = query.has('from') && markup`<a href="${to()}">First page</a> `
  const onward =
    next !== undefined && markup`<a href="${to(['from', next])}" rel="next">${label}</a>`
  return (first || onward) && markup`<nav aria-label="Pages">${first}${onward}</nav>`
}
