// What all pages share.
import type { OutgoingHttpHeaders } from 'node:http'
import { Html, markup } from '../../report/markup.js'
import { allowed, BASE_STYLE } from '../../report/page.js'
import type { Exchange } from '../exchange.js'
import { SCRIPT } from './script.js'

const STYLE = `${BASE_STYLE}
a { color: var(--blue); text-underline-offset: .15em }
h2 { font-size: 1.1rem; margin: 2rem 0 0 }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.25rem; margin: 1rem 0; overflow-wrap: anywhere }
body > nav { max-width: 80rem; margin: 1rem auto; padding: 0 1rem }
.ok, .damaged, .unavailable { color: var(--c); font-weight: 600 }
dd a { color: inherit }
#about { max-width: 46rem; white-space: pre-wrap; unicode-bidi: plaintext }
#facts { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: 1rem; margin: 1.5rem 0 }
#facts div { border-left: 3px solid #8886; padding-left: .75rem }
#facts dt { color: var(--grey) } dd { margin: 0 }
#facts dd:first-of-type { font-size: 1.2rem; font-weight: 600 }
#drop { margin-top: 1rem; padding: 1rem; border: 2px dashed #8888; border-radius: 6px }
#drop.over { border-color: var(--blue) }
#drop p { margin: 0 0 .5rem } #answer p { margin: .75rem 0 0 } #answer ul { margin: .25rem 0 }
progress { width: 100%; margin-top: .75rem }
#take p { margin: .5rem 0 }
#command { display: flex; gap: .5rem; align-items: center }
#command button { flex: none }
#lists a { margin-right: .6rem; display: inline-block }
th:nth-child(2) { width: 6rem } th:nth-child(3) { width: 10.5rem } th:nth-child(4) { width: 42% }
:is(th, td):nth-child(2) { text-align: right }
td:nth-child(n + 2) { font-variant-numeric: tabular-nums }
.stacks td:is(:nth-child(2), :nth-child(3)) { flex-basis: auto }
td b { margin-left: .5rem; white-space: nowrap }
details { font: 12px/1.8 ui-monospace, monospace } summary { cursor: pointer }
details code { user-select: all; font: inherit }
details button { padding: 0 .5rem; margin-left: .5rem }
details dd { margin-bottom: .25rem } details dl { margin: .25rem 0 }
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
  const title = heading === undefined ? settings.title : `${heading} · ${settings.title}`
  const nav = markup`<nav aria-label="Site"><a href="${root}">${settings.title}</a> <a href="${root}files/">Files</a> <a href="${root}find">Search</a></nav>`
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

/** A tab would come back as its escape. Two spaces part a digest from its name as well. */
export function searchForm(root: string, text = ''): Html {
  return markup`<form action="${root}find" role="search">
<input type="search" id="search" name="q" value="${text.replaceAll('\t', '  ')}" required autocomplete="off" autocapitalize="off" spellcheck="false" aria-label="A name or a hash to find" placeholder="Part of a name, or a hash">
<button>Find</button>
</form>`
}
