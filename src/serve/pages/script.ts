// What scripts add to the pages: buttons that copy, and the answers for dropped files.
import { BASE_SCRIPT } from '../../report/page.js'

const COPYING = `
function addCopyButton(parent, code, label) {
  const button = add(parent, 'button', 'Copy')
  button.setAttribute('aria-label', label)
  button.onblur = () => (button.textContent = 'Copy')
  button.onclick = async () => {
    getSelection().selectAllChildren(code)
    // Only a secure page has the clipboard.
    if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent)
    else document.execCommand('copy')
    button.textContent = 'Copied'
  }
}

addEventListener('toggle', ({ target }) => {
  if (target.querySelector('button')) return
  for (const code of target.querySelectorAll('code')) {
    const term = code.parentNode.previousSibling
    addCopyButton(term, code, 'Copy the ' + term.textContent)
  }
}, true)

if (byId('command')) addCopyButton(byId('command'), byId('command').firstChild, 'Copy the command')
`

const ANSWERS = `
function say(box, className, before, name, after) {
  box.replaceChildren()
  const line = add(box, 'p', before, className)
  add(line, 'bdi', name)
  add(line, 'span', after)
}

// Gives the collection's intact copy, if it has one.
function show(box, name, hashes, { files, hasMore }) {
  const certain = files.filter(({ isCertain }) => isCertain)
  const copies = certain.length > 0 ? certain : files
  const intact = copies.find(({ isIntact }) => isIntact)
  if (intact?.isCertain) say(box, 'ok', 'The collection has this very file, ', name, ', at:')
  else if (intact) say(box, 'ok', 'The collection has a file with the size and ' + intact.by.join(' and ') + ' of ', name, '. It records no stronger hash to tell by. It is at:')
  else if (copies.length > 0) say(box, 'damaged', 'Keep your copy of ', name, '. The collection lists it, but its own copy is ' + copies[0].fault + ', so yours may be the only good one. Please tell the keeper.')
  else if (plan.isComplete) say(box, 'damaged', 'The collection does not have ', name, '.')
  else say(box, '', 'No file here records the ' + Object.keys(hashes).join(' or ') + ' of ', name, '. It could still be among any that record other hashes, or none.')
  const list = add(box, 'ul')
  for (const { path, shown, fault } of copies) {
    const item = add(list, 'li')
    const link = add(item, 'a')
    link.href = 'files' + path.split('/').map(encodeURIComponent).join('/')
    add(link, 'bdi', shown)
    if (fault) add(item, 'b', ' ' + fault, 'damaged')
  }
  if (hasMore) add(list, 'li', 'and more')
  for (const [kind, digest] of Object.entries(hashes)) add(add(box, 'small', kind + ' '), 'code', digest)
  return intact
}
`

const DROPPING = `
const drop = byId('drop')
const plan = drop && JSON.parse(drop.dataset.plan)
const bar = document.querySelector('progress')
let latest

// Gives each file as its name and a way to open it. A folder that is empty or cannot be read fails to open.
async function* filesIn(items) {
  for (const item of items) {
    const name = item.fullPath?.slice(1) ?? item.name
    if (!item.isDirectory) {
      yield [name, () => (item.isFile ? new Promise((...settle) => item.file(...settle)) : item)]
      continue
    }
    try {
      const reader = item.createReader()
      const more = () => new Promise((...settle) => reader.readEntries(...settle))
      const entries = []
      for (let some = await more(); some.length > 0; some = await more()) entries.push(...some)
      if (entries.length === 0) throw new Error('it is an empty folder')
      yield* filesIn(entries.sort((a, b) => a.name.localeCompare(b.name)))
    } catch (error) {
      yield [name, () => Promise.reject(error)]
    }
  }
}

function hashesOf(file, run) {
  Object.assign(bar, { hidden: false, max: file.size || 1, value: 0 })
  return new Promise((resolve, reject) => {
    const worker = (run.worker ??= new Worker(drop.dataset.hasher))
    worker.onerror = () => {
      run.worker = undefined
      reject(new Error('the hasher did not start'))
    }
    worker.onmessage = ({ data }) => {
      if (data.error) reject(new Error(data.error))
      else if (data.hashes) resolve(data.hashes)
      else bar.value = data.done
    }
    worker.postMessage({ file, recipes: plan.recipes })
  })
}

async function check(box, name, open, run) {
  try {
    say(box, '', 'Hashing ', name, '…')
    const file = await open()
    run.stop.signal.throwIfAborted()
    const hashes = await hashesOf(file, run)
    say(box, '', 'Looking for an intact copy of ', name, '…')
    bar.removeAttribute('value')
    const response = await fetch('matches?' + new URLSearchParams({ size: file.size, ...hashes }), { signal: run.stop.signal })
    if (!response.ok) throw new Error('the server answered ' + response.status)
    return show(box, name, hashes, await response.json())
  } catch (error) {
    say(box, 'damaged', '', name, ' could not be checked: ' + error.message)
  }
}

async function checkAll(items) {
  latest?.stop.abort()
  latest?.worker?.terminate()
  const run = (latest = { stop: new AbortController() })
  const answer = byId('answer')
  answer.replaceChildren()
  if (plan.recipes.length === 0) return add(answer, 'p', 'The collection records no hash that a browser can compute.')
  const summary = add(answer, 'div')
  let [count, held, unsure] = [0, 0, 0]
  for await (const [name, open] of filesIn(items)) {
    if (run !== latest) return
    const intact = await check(add(answer, 'div'), name, open, run)
    count++
    if (intact) held++
    if (intact && !intact.isCertain) unsure++
  }
  if (run !== latest) return
  const caveat = unsure > 0 ? ' For ' + unsure + ' of them, only a weak hash could be compared.' : ''
  if (count > 1) add(summary, 'p', 'Found intact here: ' + held + ' of ' + count + ' files.' + caveat)
  run.worker?.terminate()
  bar.hidden = true
}

if (drop) {
  drop.hidden = false
  byId('file').onchange = ({ target }) => {
    if (target.files.length > 0) checkAll([...target.files])
    // A browser reports no change if the same file is chosen again, even after an edit.
    target.value = ''
  }
  const hasFiles = (event) => event.dataTransfer.types.includes('Files')
  addEventListener('dragleave', () => drop.classList.remove('over'))
  addEventListener('dragover', (event) => {
    if (!hasFiles(event)) return
    event.preventDefault()
    drop.classList.add('over')
  })
  addEventListener('drop', (event) => {
    if (!hasFiles(event)) return
    event.preventDefault()
    drop.classList.remove('over')
    drop.scrollIntoView({ block: 'nearest' })
    const items = [...event.dataTransfer.items].filter(({ kind }) => kind === 'file')
    checkAll(items.map((item) => item.webkitGetAsEntry() ?? item.getAsFile()))
  })
}
`

export const SCRIPT: string = BASE_SCRIPT + COPYING + ANSWERS + DROPPING
