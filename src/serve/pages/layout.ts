// What all pages share.
import type { OutgoingHttpHeaders } from 'node:http'
import { allowed, BASE_STYLE } from '../../report/page.js'
import { printable } from '../../util/text.js'
import type { Exchange } from '../exchange.js'
import { Html, markup } from './html.js'
import { SCRIPT } from './script.js'

const STYLE = `${BASE_STYLE}
:root { --link: #1560b0 }
@media (prefers-color-scheme: dark) { :root { --link: #7db8f5 } }
a { color: var(--link); text-underline-offset: .15em }
h1 { overflow-wrap: anywhere; font-size: 1.7rem }
h2 { font-size: 1.1rem; margin: 2rem 0 0 }
nav, p, li { overflow-wrap: anywhere }
body > nav { display: flex; gap: 1.25rem; max-width: 80rem; margin: 1rem auto; padding: 0 1rem }
button, input { font: inherit; max-width: 100% }
button { padding: .35rem .75rem }
#search { min-width: 0 }
label { white-space: normal }
.ok, .damaged { color: var(--c); font-weight: 600 }
#facts { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: 1rem; margin: 1.5rem 0 }
#facts div { border-left: 3px solid #8886; padding-left: .75rem }
#facts dt { opacity: .75 } dd { margin: 0 }
#facts dd:first-of-type { font-size: 1.2rem; font-weight: 600 }
#drop { margin-top: 1rem; padding: 1rem; border: 2px dashed #8888; border-radius: 6px }
#drop.over { border-color: var(--link) }
#drop p { margin: 0 0 .5rem } #answer p { margin: .75rem 0 0 } #answer ul { margin: .25rem 0; opacity: 1 }
progress { width: 100%; margin-top: .75rem }
#lists a { margin-right: .6rem; display: inline-block }
td { white-space: normal } bdi { white-space: pre-wrap }
th:nth-child(2) { width: 6rem } th:nth-child(3) { width: 10.5rem } th:nth-child(4) { width: 42% }
:is(th, td):nth-child(2) { text-align: right }
td:nth-child(n + 2) { font-variant-numeric: tabular-nums }
details { font: 12px/1.8 ui-monospace, monospace } summary { cursor: pointer }
details code { user-select: all; font: inherit }
details button { padding: 0 .5rem; margin-left: .5rem }
details dd { margin-bottom: .25rem } details dl { margin: .25rem 0 }
@media (max-width: 46rem) {
  thead { display: none }
  table, tbody { display: block }
  tr { display: flex; flex-wrap: wrap; gap: .15rem 1rem; padding: .6rem 0; border-bottom: 1px solid #8884 }
  td { padding: 0; border: 0; min-width: 0 } td:empty { display: none }
  td:first-child, td:last-child { flex-basis: 100% }
}
`

const POLICY = `default-src 'none'; script-src ${allowed(SCRIPT)}; style-src ${allowed(STYLE)}; img-src data:; worker-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'self'`

interface Page {
  readonly status?: number
  readonly headers?: OutgoingHttpHeaders
  /** Left out for the front page. */
  readonly heading?: string
}

export function sendPage(
  exchange: Exchange,
  { status = 200, headers, heading }: Page,
  body: AsyncIterable<Html> | Iterable<Html>
): Promise<void> {
  const { root, settings } = exchange
  const title = heading === undefined ? settings.title : `${printable(heading)} · ${settings.title}`
  const nav = markup`<nav aria-label="Site"><a href="${root}">${settings.title}</a> <a href="${root}files/">Files</a></nav>`
  async function* pieces(): AsyncGenerator<string> {
    yield markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${new Html(STYLE)}</style>
${heading !== undefined && nav}
<main>
`.markup
    for await (const piece of body) yield piece.markup
    yield `\n</main>\n<script>${SCRIPT}</script>\n</html>\n`
  }
  const own = {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': POLICY,
    vary: 'Accept'
  }
  return exchange.send(status, { ...own, ...headers }, pieces())
}

export function searchForm(root: string, text = ''): Html {
  return markup`<form action="${root}find" role="search">
<input type="search" id="search" name="q" value="${text}" required autocomplete="off" autocapitalize="off" spellcheck="false" aria-label="A hash to find" placeholder="Paste a hash: hex, base64, SRI, a CID or a checksum line">
<button>Find</button>
</form>`
}

/** A name as text, which cannot reorder what is around it. */
export const shownName = (name: string): Html => markup`<bdi>${printable(name)}</bdi>`

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`
