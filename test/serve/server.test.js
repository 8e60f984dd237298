import { once } from 'node:events'
import { createServer, get as begin } from 'node:http'
import { connect } from 'node:net'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import { Drive } from '../../dist/cores/drive.js'
import { storedIndex } from '../../dist/find/open-index.js'
import { createHandler, serve, verifyStore } from '../../dist/index.js'
import { readAbout } from '../../dist/serve/about.js'
import { all, fails, file, MiB, noise, setup, sha1, startCli, until } from '../helpers.js'
import { newStore, plainly, snapshot, storeOf, tamper, using } from '../store/stores.js'
import { NEEDS } from '../tools.js'
import { ask, linksIn, served, site, textOf } from './sites.js'

/** More than the system buffers for a client that does not read. */
const HUGE = noise(24 * MiB)

test('it follows a writer, shows only the present, and changes nothing', async (t) => {
  const { store } = await storeOf(t, { old: 'old', huge: HUGE })
  const before = snapshot(store)
  const { url, get } = await served(t, store)
  t.is((await get(`hash/sha1/${sha1('old')}`)).text, 'old')
  await until(async () =>
    /24\.0 MiB.*2 files.*sha1, blake2b-256.*>never/s.test((await get('')).text)
  )
  t.alike(snapshot(store), before)

  const [slow] = await once(begin(`${url}files/huge`), 'response')
  const secrets = await using(store, {}, async (drive) => {
    await drive.del('/old')
    await drive.put('/new', 'new')
    return [drive.key.toString('hex'), drive.id, dirname(store)]
  })
  await until(async () => (await get('files/new')).status === 200)
  t.ok(Buffer.concat(await slow.toArray()).equals(HUGE), 'a transfer outlives its view')
  for (const path of ['files/old', `hash/sha1/${sha1('old')}`, 'files/old?version=3'])
    t.is((await get(path)).status, 404, path)

  await using(store, { readOnly: true }, (drive) => all(verifyStore(drive)))
  await until(async () => (await get('')).text.includes('2 files ok'))
  const pages = ['', 'files/', 'files/new', 'nothing', 'catalog/?format=metalink', 'find?q=1']
  const shown = JSON.stringify(await Promise.all(pages.map((path) => get(path))))
  for (const secret of secrets) t.absent(shown.includes(JSON.stringify(secret).slice(1, -1)))
})

test('it indexes a store with many files, unless told not to', async (t) => {
  const store = newStore(t)
  await using(store, { create: true }, (drive) =>
    Promise.all(Array.from({ length: 600 }, (_, n) => drive.put(`/${n}`, String(n))))
  )
  const before = snapshot(store)
  const reader = await served(t, store, { index: false })
  t.is((await reader.get(`hash/sha1/${sha1('599')}`)).text, '599')
  await reader.close()
  t.alike(snapshot(store), before)

  const { get } = await served(t, store)
  await until(() => using(store, { readOnly: true }, (drive) => storedIndex(Drive.of(drive))))
  t.is((await get(`hash/sha1/${sha1('7')}`)).text, '7')
})

test('only its own names, methods and paths are answered', async (t) => {
  const { url, get } = await site(t, { '/d/a': 'a' }, { baseUrl: 'https://example.org/c' })
  t.ok(url.startsWith('http://127.0.0.1:'))
  for (const host of ['localhost:1', '[::1]', 'Example.org'])
    t.is((await get('files/d/a', { host })).status, 200, host)
  for (const host of ['example.net', '127.0.0.1.example.net', 'localhost.example.net:80'])
    t.is((await get('files/d/a', { host })).status, 421, host)
  t.ok((await get('catalog/d?format=metalink')).text.includes('>https://example.org/c/files/d/a<'))
  t.is((await get('files/d/a', {}, 'DELETE')).status, 405)
  for (const path of ['../head.json', 'd/%2e%2e/d/a', 'd%2Fa', 'd%5Ca', '/d/a', 'd/a/', '%00'])
    t.is((await get(`files/${path}`)).status, 404, path)
  t.is((await get('files/%ff')).status, 400)
})

test('names stay text, and stored pages have no power', async (t) => {
  const name = '"><img src=x>\r\nx-evil: 1\u202e.svg'
  const { get } = await site(t, { [`/${name}/${name}`]: '<svg/>', '/a.html': '', '/html': '' })
  const own = `files/${encodeURIComponent(name)}/`
  for (const path of ['files/', own, `find?q=${sha1('<svg/>')}+${encodeURIComponent(name)}`]) {
    const { status, text } = await get(path)
    t.alike([status, text.includes('<img'), /<bdi>[^<]*\u202e/.test(text)], [200, false, false])
  }
  for (const path of [
    'files/a.html',
    own + encodeURIComponent(name),
    `hash/sha1/${sha1('<svg/>')}`
  ]) {
    const { status, headers } = await get(path)
    t.alike(
      [status, headers['x-content-type-options'], headers['x-evil']],
      [200, 'nosniff', undefined]
    )
    t.ok(headers['content-security-policy'].startsWith('sandbox;'))
  }
  t.is((await get('files/html')).headers['content-type'], 'application/octet-stream')
})

test("the keeper's text is read as editors save it, and stays text", async (t) => {
  const about = 'Kept by <b>Zoë</b> & Co.\r\n\r\nWrite to keeper@example.org'
  for (const bytes of [
    about,
    Buffer.from(`\ufeff${about}`, 'utf16le'),
    Buffer.from(about, 'latin1')
  ])
    t.is(await readAbout(file(t, 'about.txt', bytes)), about)
  for (const bytes of [noise(5000), '%PDF-1.7', 'x'.repeat(60_000)])
    await fails(t, 'INVALID_ARGUMENT', readAbout(file(t, 'about', bytes)))
  await fails(t, 'IO_ERROR', readAbout(`${file(t, 'about', '')}.txt`))
  const { get } = await site(t, {}, { about })
  t.ok(textOf(await get('')).includes(about))
})

test('a symlink leads only to a file of the drive', async (t) => {
  const { drive, get } = await site(t, { '/a': 'a', '/d/b': 'b' })
  const links = {
    up: '../a',
    near: 'b',
    root: '/a',
    out: '../../a',
    loop: 'loop',
    own: process.execPath
  }
  for (const [name, target] of Object.entries(links)) await drive.symlink(`/d/${name}`, target)
  const answers = await Promise.all(Object.keys(links).map((name) => get(`files/d/${name}`)))
  t.alike(
    answers.map(({ status, text }) => (status === 200 ? text : status)),
    ['a', 'b', 'a', 404, 404, 404]
  )
  t.alike(linksIn(await get('files/d/')), ['b', 'near', 'root', 'up'])
})

test('clients that stall or say nothing are cut off', async (t) => {
  const { url } = await site(t, { '/huge': HUGE }, { timeout: 300 })
  const whole = 'GET /files/huge HTTP/1.1\r\nHost: localhost\r\n\r\n'
  const received = ['', 'GET / HT', whole, whole.repeat(3)].map(async (text) => {
    const socket = connect(new URL(url).port, '127.0.0.1').on('error', () => {})
    const closed = new Promise((resolve) => socket.on('close', resolve))
    socket.write(text)
    await sleep(2500)
    socket.resume()
    await closed
    return socket.bytesRead
  })
  for (const length of await Promise.all(received)) t.ok(length < HUGE.length)
})

test('an app mounts the handler under a prefix', async (t) => {
  const { drive } = await setup(t, { files: { '/d/a': 'a', '/huge': HUGE } })
  const [plain, express] = [
    await createHandler(drive, { prefix: '/x/' }),
    await createHandler(drive)
  ]
  const server = createServer((request, response) => {
    const { url } = request
    if (!url.startsWith('/y')) return plain(request, response)
    express(
      Object.assign(request, { originalUrl: url, baseUrl: '/y', url: url.slice(2) }),
      response
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  const url = `http://127.0.0.1:${server.address().port}/`
  for (const prefix of ['x', 'y']) {
    t.is((await ask(url, prefix)).headers.location, `./${prefix}/`)
    t.ok((await ask(url, `${prefix}/files/d/`)).text.includes('href="../../catalog/d/?format=csv"'))
    t.ok(
      (await ask(url, `${prefix}/catalog/d?format=metalink`)).text.includes(
        `${url}${prefix}/files/d/a`
      )
    )
  }
  t.is((await ask(url, 'xfiles/d/a')).status, 404)

  const [stalled] = await once(begin(`${url}x/files/huge`), 'response')
  await Promise.all([plain.close(), express.close()])
  await t.exception(stalled.toArray(), /aborted/)
  t.is((await ask(url, 'x/files/d/a')).status, 503)
  t.is(String(await drive.get('/d/a')), 'a', "the app's drive stays open")
})

test('mistakes are refused with their cure', async (t) => {
  const { drive, url } = await site(t, {})
  for (const options of [
    { port: 70000 },
    { host: '' },
    { prefix: 'x' },
    { baseUrl: 'x' },
    { timeout: 0 }
  ])
    await fails(t, 'INVALID_ARGUMENT', serve(drive, { port: 0, ...options }))
  const { message } = await fails(t, 'IO_ERROR', serve(drive, { port: Number(new URL(url).port) }))
  t.ok(message.includes('"port" option'))
})

test('the command names a damaged file, goes on, and exits 1', NEEDS.signals, async (t) => {
  const { store } = await storeOf(t, { bad: 'bad', good: 'good' })
  await plainly(store, async (drive) =>
    tamper((await drive.getBlobs()).core, (await drive.entry('/bad')).value.blob.blockOffset)
  )
  const { child, done } = startCli(['serve', store, '--port', '0', '--json'])
  t.teardown(() => child.kill())
  const { url } = JSON.parse((await once(child.stdout, 'data'))[0])
  t.alike([(await ask(url, 'files/bad')).status, (await ask(url, 'files/good')).status], [500, 200])
  child.kill('SIGINT')
  const { status, stderr } = await done
  t.alike([status, /error: \/bad: .*repair/.test(stderr)], [1, true])
})
