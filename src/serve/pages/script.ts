// What scripts add to the pages: buttons that copy a hash, and the dropped file. Names reach the page
// only as text nodes.

export const SCRIPT: string = `
const byId = (id) => document.getElementById(id)

function add(parent, tag, text = '', className = '') {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }))
}

addEventListener('toggle', ({ target }) => {
  if (target.querySelector('button')) return
  for (const code of target.querySelectorAll('code')) {
    const term = code.parentNode.previousSibling
    const label = 'Copy the ' + term.textContent
    const button = add(term, 'button', 'Copy')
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
}, true)

const drop = byId('drop')
const plan = drop && JSON.parse(drop.dataset.plan)
const bar = document.querySelector('progress')
let worker

function say(text, className) {
  byId('answer').replaceChildren()
  add(byId('answer'), 'p', text, className)
}

function show(file, hashes, { files, hasMore }) {
  const certain = files.filter(({ isCertain }) => isCertain)
  const names = Object.keys(hashes).join(' or ')
  if (certain.length > 0) say('The collection has this very file, ' + file.name + ', at:', 'ok')
  else if (files.length > 0) say('The collection has a file with the size and ' + files[0].by.join(' and ') + ' of ' + file.name + '. It records no stronger hash to tell by. It is at:', 'ok')
  else if (plan.isComplete) say('The collection does not have ' + file.name + '.', 'damaged')
  else say('No file here records the ' + names + ' of ' + file.name + '. It could still be among any that record other hashes, or none.')
  const list = add(byId('answer'), 'ul')
  for (const { path, shown } of certain.length > 0 ? certain : files)
    add(add(list, 'li'), 'a', shown).href = 'files' + path.split('/').map(encodeURIComponent).join('/')
  if (hasMore) add(list, 'li', 'and more')
  for (const [name, digest] of Object.entries(hashes)) add(add(byId('answer'), 'small', name + ' '), 'code', digest)
}

async function look(file) {
  worker?.terminate()
  if (plan.recipes.length === 0) return say('The collection records no hash that a browser can compute.')
  const own = (worker = new Worker(drop.dataset.hasher))
  say('Hashing ' + file.name + '…')
  Object.assign(bar, { hidden: false, max: file.size || 1, value: 0 })
  try {
    const hashes = await new Promise((resolve, reject) => {
      own.onerror = () => reject(new Error('the hasher did not start'))
      own.onmessage = ({ data }) => {
        if (data.error) reject(new Error(data.error))
        else if (data.hashes) resolve(data.hashes)
        else bar.value = data.done
      }
      own.postMessage({ file, recipes: plan.recipes })
    })
    const response = await fetch('matches?' + new URLSearchParams({ size: file.size, ...hashes }))
    if (!response.ok) throw new Error('the server answered ' + response.status)
    const found = await response.json()
    if (own === worker) show(file, hashes, found)
  } catch (error) {
    if (own === worker) say(file.name + ' could not be checked: ' + error.message, 'damaged')
  }
  own.terminate()
  if (own === worker) bar.hidden = true
}

if (drop) {
  drop.hidden = false
  byId('file').onchange = ({ target }) => target.files[0] && look(target.files[0])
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
    byId('file').value = ''
    look(event.dataTransfer.files[0])
  })
}
`
