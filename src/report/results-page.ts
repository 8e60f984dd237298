// The style and behaviour of the report of a check or a verification.
import { BASE_SCRIPT } from './page.js'

export const RESULTS_STYLE = `
#findings { padding: 0; list-style: none }
#findings li { margin: .75rem 0; padding-left: .75rem; border-left: 3px solid var(--c) }
#findings b, noscript b, td:first-child { color: var(--c); font-weight: 600 }
#notes { color: var(--grey) }
label { white-space: nowrap }
th:first-child { width: 7rem } th:nth-child(2) { width: 34% }
td:nth-child(n + 3) { font: 12px/1.6 ui-monospace, monospace }
mark { background: #d32f2f30; color: inherit }
@media screen and (max-width: 46rem) {
  td:nth-child(3)::before { content: 'Expected'; color: var(--grey) }
  td:nth-child(4)::before { content: 'Found'; color: var(--grey) }
}
`

export const RESULTS_SCRIPT = `${BASE_SCRIPT}
const PAGE = 500
const MOST_PRINTED = 10000
const boxes = [...document.querySelectorAll('[type=checkbox]')]
const order = boxes.map((box) => box.value)
const words = Object.fromEntries(boxes.map((box) => [box.value, box.dataset.word]))
const rows = JSON.parse(byId('rows').textContent)
rows.sort((a, b) => order.indexOf(a[0]) - order.indexOf(b[0]))
const body = document.querySelector('tbody')
let chosen = []

function addFacts(row, own, other) {
  const cell = add(row, 'td')
  const kind = (fact) => fact.replace(/:.*|^\\d+ /, '')
  const facts = (text) => text.match(/\\d+ bytes|\\S+/g) || []
  for (const fact of facts(own)) {
    const differs = facts(other).some((rival) => kind(rival) === kind(fact) && rival !== fact)
    add(add(cell, 'div'), differs ? 'mark' : 'span', fact)
  }
}

function showUpTo(count) {
  for (const [status, path, foundAt, expected, found, note] of chosen.slice(body.rows.length, count)) {
    const row = add(body, 'tr', '', status)
    add(row, 'td', words[status])
    const name = add(row, 'td')
    add(name, 'bdi', path)
    if (foundAt) add(add(name, 'small', 'found at '), 'bdi', foundAt)
    // The next two cells show the difference.
    const remark = status === 'mismatch' ? note.replace(/^\\S+ is \\w+, expected \\w+(; |$)/, '') : note
    if (remark) add(name, 'small', remark)
    addFacts(row, expected, found)
    addFacts(row, found, expected)
  }
  byId('shown').textContent = body.rows.length.toLocaleString() + ' of ' + chosen.length.toLocaleString() + ' rows'
  byId('more').hidden = body.rows.length === chosen.length
}

function filter() {
  const statuses = new Set(boxes.filter((box) => box.checked).map((box) => box.value))
  const text = byId('search').value.normalize().toLowerCase()
  const textOf = ([status, ...cells]) => [words[status], ...cells].join(' ').normalize().toLowerCase()
  chosen = rows.filter((row) => statuses.has(row[0]) && (!text || textOf(row).includes(text)))
  body.replaceChildren()
  showUpTo(PAGE)
}

byId('filters').oninput = filter
byId('filters').onsubmit = (event) => event.preventDefault()
byId('more').onclick = () => showUpTo(body.rows.length + PAGE)
// Paper has no button for more.
addEventListener('beforeprint', () => showUpTo(MOST_PRINTED))
filter()
`
