import { execFileSync } from 'node:child_process'
import test from 'brittle'
import { blake, file, md5, MiB, noise, sha1, sha256, until } from '../helpers.js'
import { lacks } from '../tools.js'
import { site } from './sites.js'

// prettier-ignore
const QUIET = ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking', '--disable-component-update', '--disable-sync']
const LARGE = noise(9 * MiB)
const NAME = '<img src=x onerror=alert(1)> #1'

test('the pages, in Chromium', { skip: lacks('chromium') }, async (t) => {
  const { chromium } = await import('playwright-core')
  const executablePath = String(execFileSync('sh', ['-c', 'command -v chromium'])).trim()
  const browser = await chromium.launch({ executablePath, args: QUIET })
  t.teardown(() => browser.close(), { order: -2 })
  const stored = '<title>inert</title><script>document.title = "ran"</script>'
  const { url, drive, get } = await site(t, { [`/d/${NAME}`]: LARGE, '/page.html': stored })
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
  t.ok((await answerFor(drop('other'))).includes('could still be'), 'no hash is on every file')

  await page.goto(`${url}files/d/`)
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
