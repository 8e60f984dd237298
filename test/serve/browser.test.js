import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { blake, file, folder, md5, MiB, noise, sha1, sha256, until } from '../helpers.js'
import { lacks } from '../tools.js'
import { launch, lowestContrast } from './browser.js'
import { rotBlock, site } from './sites.js'

const LARGE = noise(9 * MiB)
const NAME = '<img src=x onerror=alert(1)> #1'

test('the pages, in Chromium', { skip: lacks('chromium') }, async (t) => {
  const browser = await launch(t)
  const stored = '<title>inert</title><script>document.title = "ran"</script>'
  const { url, drive, plain, get } = await site(t, { [`/d/${NAME}`]: LARGE, '/page.html': stored })
  const counted = () => until(async () => !/counted/.test((await get('')).text))
  await counted()

  const page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] })
  const [requests, errors] = [[], []]
  page.context().on('request', (request) => requests.push(request))
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
  async function answerFor(give) {
    await page.goto(url)
    await give()
    await page.waitForSelector('#answer code')
    return page.innerText('#answer')
  }
  const choose = (content) => () => page.setInputFiles('#file', file(t, 'mine', content))
  const drop = (text) => async () => {
    const dataTransfer = await page.evaluateHandle(
      `{ const data = new DataTransfer(); data.items.add(new File(['${text}'], 'mine')); data }`
    )
    await page.dispatchEvent('h1', 'drop', { dataTransfer })
  }

  const found = await answerFor(choose(LARGE))
  t.ok(['this very file', `/d/${NAME}`, blake(LARGE)].every((text) => found.includes(text)))
  const href = await page.getAttribute('#answer a', 'href')
  t.ok((await get(href)).bytes.equals(LARGE), 'its link leads to the file')
  t.ok((await answerFor(drop('abc'))).includes('does not have mine'))

  async function answerWith(text) {
    await page.waitForSelector(`#answer :text("${text}")`)
    return page.innerText('#answer')
  }
  await drive.put('/rotten', 'sound once')
  await rotBlock(plain, '/rotten')
  await counted()
  const own = folder(t, { 'a\u202efdp.exe': stored, 'box/b': 'sound once', 'box/in/c': 'other' })
  const edited = join(own, 'a\u202efdp.exe')
  await answerFor(() => page.setInputFiles('#file', edited))
  t.ok((await answerWith('has this very file')).includes('a\\u202efdp.exe'))
  t.is(await page.inputValue('#file'), '', 'so that choosing it again is a change')
  writeFileSync(edited, 'edited')
  await page.setInputFiles('#file', edited)
  t.absent((await answerWith('does not have')).includes('very file'))

  await page.setInputFiles('#file', [join(own, 'box/b'), file(t, 'page', stored)])
  const both = await answerWith('1 of 2 files')
  t.ok(/Keep your copy of b\..*is damaged.*has this very file, page,/s.test(both), both)
  const session = await page.context().newCDPSession(page)
  const data = { items: [], files: [join(own, 'box'), folder(t)], dragOperationsMask: 1 }
  for (const type of ['dragEnter', 'dragOver', 'drop'])
    await session.send('Input.dispatchDragEvent', { type, x: 50, y: 50, data })
  const dropped = await answerWith('0 of 3 files')
  t.ok(/copy of box\/b\..*not have box\/in\/c\..*an empty folder/s.test(dropped), dropped)
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme })
    t.ok((await lowestContrast(page)) >= 4.5, colorScheme)
  }

  await drive.put('/weak', 'abc', { hashes: ['md5', 'git-sha1'] })
  await drive.put('/twice', 'abd', { hashes: ['dbl-sha2-256'] })
  await counted()
  const weak = await answerFor(drop('abc'))
  // git's id of "abc".
  const digests = [
    md5('abc'),
    'f2ba8f84ab5c1bce84a7b441cb1959cfc7093b7f',
    sha256(Buffer.from(sha256('abc'), 'hex'))
  ]
  t.ok(['no stronger hash', '/weak', ...digests].every((text) => weak.includes(text)))
  await page.setInputFiles('#file', [file(t, 'one', 'abc'), file(t, 'two', stored)])
  t.ok((await answerWith('2 of 2 files')).includes('For 1 of them, only a weak hash'))
  t.ok((await answerFor(drop('other'))).includes('could still be'), 'no hash is on every file')

  await page.goto(`${url}files/d/`)
  await page.press('#command button', 'Enter')
  await page.waitForSelector('text=Copied')
  t.is(
    await page.evaluate('navigator.clipboard.readText()'),
    `hyperdrive-hashes download "${url}files/d/" d`
  )
  await page.press('summary', 'Enter')
  await page.press('details button', 'Enter')
  await page.waitForSelector('text=Copied')
  t.is(await page.evaluate('navigator.clipboard.readText()'), sha1(LARGE))
  t.alike(errors, [])
  t.ok(requests.every((request) => request.method() === 'GET' && request.url().startsWith(url)))
  await page.goto(`${url}files/page.html`)
  t.is(await page.title(), 'inert')

  const viewport = { width: 320, height: 640 }
  const phone = await browser.newPage({ javaScriptEnabled: false, viewport, colorScheme: 'dark' })
  await phone.goto(url)
  for (const key of ['Tab', 'Tab']) await phone.keyboard.press(key)
  await phone.keyboard.type(`${sha1(LARGE)}\n`)
  await phone.waitForURL(/find/)
  await phone.click('summary')
  t.is(await phone.innerText('td a'), NAME)
  t.is(await phone.evaluate('document.documentElement.scrollWidth'), viewport.width)
})
