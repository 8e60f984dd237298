// The shell of every HTML report, and what reports share with the pages of `serve`.
import { createHash } from 'node:crypto'
import { UNSAFE } from '../util/text.js'
import { Html, markup } from './markup.js'

/** The Content-Security-Policy source that allows this one script. */
export const allowed = (code: string): string =>
  `'sha256-${createHash('sha256').update(code).digest('base64')}'`

/** Each colour has a contrast of at least 4.5 to 1 with the page. A status, as a class, sets `--c`. */
export const BASE_STYLE = `
:root { font: 15px/1.45 system-ui, sans-serif; background: #fff; color: #111;
  --red: #b3261e; --orange: #9a4a00; --purple: #7b3aa8; --green: #1b6e35; --blue: #1560b0; --teal: #006b75; --grey: #59616b }
@media screen and (prefers-color-scheme: dark) {
  :root { color-scheme: dark; background: #121212; color: #eee;
    --red: #ff8a80; --orange: #ffb15c; --purple: #d4a5f5; --green: #6fd08c; --blue: #7db8f5; --teal: #5fd0dc; --grey: #b4bcc6 }
}
main { max-width: 80rem; margin: 2rem auto; padding: 0 1rem }
.mismatch, .damaged, .changed { --c: var(--red) } .missing, .unavailable { --c: var(--orange) }
.unchecked, .malformed, .unsupported { --c: var(--purple) } .match, .ok { --c: var(--green) }
.moved { --c: var(--blue) } .extra { --c: var(--teal) } .skipped, .unhashed { --c: var(--grey) }
h1, p, li, td, code { overflow-wrap: anywhere }
h1 { color: var(--c); font-size: 1.7rem; line-height: 1.2; margin-bottom: .25rem }
ul { padding-left: 1.2rem }
form { display: flex; flex-wrap: wrap; gap: .5rem 1.25rem; align-items: center; margin: 1rem 0 }
label { accent-color: var(--c) }
button, input { font: inherit; max-width: 100% }
button { padding: .35rem .75rem }
#search { flex: 1 1 14rem; min-width: 0; padding: .35rem .5rem }
table { width: 100%; border-collapse: collapse; table-layout: fixed }
th, td { padding: .4rem .5rem; text-align: left; vertical-align: top; border-bottom: 1px solid #8884 }
bdi { white-space: pre-wrap }
small { display: block }
small, ::placeholder { color: var(--grey) }
.command { display: block; width: fit-content; margin: .3rem 0; padding: .3rem .5rem; border-radius: 4px; background: #8882; font: 13px/1.5 ui-monospace, monospace; white-space: pre-wrap; user-select: all }
@media screen and (max-width: 46rem) {
  .stacks thead { display: none }
  .stacks, .stacks tbody { display: block }
  .stacks tr { display: flex; flex-wrap: wrap; gap: .15rem 1rem; padding: .6rem 0; border-bottom: 1px solid #8884 }
  .stacks td { flex-basis: 100%; min-width: 0; padding: 0; border: 0 }
  .stacks td:empty { display: none }
}
`

/** `add` is the only way that a script puts text on a page. It escapes what `markup` does. */
export const BASE_SCRIPT = `
const byId = (id) => document.getElementById(id)

function add(parent, tag, text = '', className = '') {
  const textContent = text.replace(${String(UNSAFE)}, (mark) => '\\\\u' + mark.charCodeAt(0).toString(16).padStart(4, '0'))
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent, className }))
}
`

export const STYLE = `${BASE_STYLE}
#bar { display: flex; gap: 2px; height: 1.25rem; border-radius: 4px; overflow: hidden; print-color-adjust: exact }
#bar i { background: var(--c); min-width: 6px; flex-basis: 0 }
@media print {
  :root { font-size: 10pt }
  main { margin: 0; padding: 0 }
  tr, li { break-inside: avoid }
  button, #search { display: none }
}
`

/** All that comes before a report's body. It loads nothing, and no script runs in it but `script`. */
export function reportHead(title: string, style = '', script?: string): Html {
  const scripts = script ? allowed(script) : "'none'"
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${new Html(scripts)}; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${new Html(STYLE + style)}</style>
`
}
