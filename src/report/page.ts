// The style and behaviour of the HTML report. Names reach the page only as text nodes.
import { createHash } from 'node:crypto'

/** The Content-Security-Policy source that allows this one script. */
export const allowed = (code: string): string =>
  `'sha256-${createHash('sha256').update(code).digest('base64')}'`

/** What the report shares with the pages of `serve`. */
export const BASE_STYLE = `
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
main { max-width: 80rem; margin: 2rem auto; padding: 0 1rem }
.mismatch, .damaged, .changed { --c: #d32f2f } .missing, .unavailable { --c: #e06c00 }
.unchecked, .malformed, .unsupported { --c: #9c4dcc } .match, .ok { --c: #2e8b46 }
.moved { --c: #1e78d6 } .extra { --c: #00909e } .skipped, .unhashed { --c: #7d8590 }
code { overflow-wrap: anywhere }
h1 { color: var(--c); margin-bottom: .25rem }
ul { padding-left: 1.2rem; opacity: .8 }
form { display: flex; flex-wrap: wrap; gap: .5rem 1.25rem; align-items: center; margin: 1rem 0 }
label { accent-color: var(--c); white-space: nowrap }
#search { flex: 1 1 14rem; padding: .35rem .5rem; font: inherit }
table { width: 100%; border-collapse: collapse; table-layout: fixed }
th, td { padding: .4rem .5rem; text-align: left; vertical-align: top; border-bottom: 1px solid #8884 }
td { overflow-wrap: anywhere; white-space: pre-wrap }
small { display: block; opacity: .7 }
`

export const STYLE = `${BASE_STYLE}
#bar { display: flex; gap: 2px; height: 1.25rem; border-radius: 4px; overflow: hidden }
#bar i { background: var(--c); min-width: 6px; flex-basis: 0 }
th:first-child { width: 7.5rem }
td:first-child { color: var(--c); font-weight: 600 }
td:nth-child(n + 3) { font: 12px/1.6 ui-monospace, monospace }
mark { background: #d32f2f30; color: inherit }
`

export const SCRIPT = `
const byId = (id) => document.getElementById(id)
const boxes = [...document.querySelectorAll('[type=checkbox]')]
const order = boxes.map((box) => box.value)
const rows = JSON.parse(byId('rows').textContent)
rows.sort((a, b) => order.indexOf(a[0]) - order.indexOf(b[0]))
const body = document.querySelector('tbody')
let chosen = []

function add(parent, tag, text) {
  const element = parent.appendChild(document.createElement(tag))
  element.textContent = text
  return element
}

function addFacts(row, own, other) {
  const cell = add(row, 'td', '')
  const kind = (fact) => fact.replace(/:.*|^\\d+ /, '')
  const facts = (text) => text.match(/\\d+ bytes|\\S+/g) || []
  for (const fact of facts(own)) {
    const differs = facts(other).some((rival) => kind(rival) === kind(fact) && rival !== fact)
    add(add(cell, 'div', ''), differs ? 'mark' : 'span', fact)
  }
}

function showMore() {
  const page = chosen.slice(body.rows.length, body.rows.length + 500)
  for (const [status, path, foundAt, expected, found, note] of page) {
    const row = add(body, 'tr', '')
    row.className = status
    add(row, 'td', status)
    const name = add(row, 'td', path)
    if (foundAt) add(name, 'small', 'found at ' + foundAt)
    if (note && !(status === 'mismatch' && /^\\S+ is \\w+, expected \\w+$/.test(note))) add(name, 'small', note)
    addFacts(row, expected, found)
    addFacts(row, found, expected)
  }
  byId('shown').textContent = body.rows.length.toLocaleString() + ' of ' + chosen.length.toLocaleString() + ' rows'
  byId('more').hidden = body.rows.length === chosen.length
}

function filter() {
  const statuses = new Set(boxes.filter((box) => box.checked).map((box) => box.value))
  const text = byId('search').value.toLowerCase()
  chosen = rows.filter((row) => statuses.has(row[0]) && (!text || row.join(' ').toLowerCase().includes(text)))
  body.replaceChildren()
  showMore()
}

byId('filters').oninput = filter
byId('filters').onsubmit = (event) => event.preventDefault()
byId('more').onclick = showMore
filter()
`
