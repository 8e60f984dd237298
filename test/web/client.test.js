import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import test from 'brittle'
import { cli, contents, fails, file, folder, md5, MiB } from '../helpers.js'
import { lacks } from '../tools.js'
import { downloaded, metalink, pages, redirect, refusal, send, site, status } from './sites.js'

const expect = md5('a')
const errorOf = async (t, address, options) =>
  (await downloaded(t, address, { expect, ...options })).results[0].error

test('Retry-After is obeyed on 429 and 503, and not on a success', async (t) => {
  const answers = [status(429, { 'retry-after': '1' }), status(503, { 'retry-after': '2' })]
  const { origin, seen } = await site(t, (request, response, path) => {
    if (path === '/late') return status(429, { 'retry-after': '86400' })(request, response)
    if (answers.length > 0) return answers.shift()(request, response)
    send(request, response, path === '/MD5SUMS' ? `${expect}  a\n` : 'a', { 'retry-after': '600' })
  })
  t.alike((await downloaded(t, `${origin}/MD5SUMS`, { catalog: true })).files, { a: 'a' })
  t.ok(seen[1].at - seen[0].at >= 1000 && seen[2].at - seen[1].at >= 2000)
  t.ok(/wait 1440 minutes/.test((await errorOf(t, `${origin}/late`)).reason))
  t.is(seen.filter(({ path }) => path === '/late').length, 1)
})

test('each failure names its cause', async (t) => {
  const { origin, seen, server } = await pages(t, {
    '/loop': redirect('/loop'),
    '/local': redirect('file:///a'),
    '/bot': status(403, { 'cf-mitigated': 'challenge' }),
    '/locked': status(401),
    '/busy': status(502),
    '/silent': () => {}
  })
  const causes = {
    loop: /more than 10 times/,
    local: /not http or https/,
    bot: /bot challenge/,
    locked: /restricted.*--header/,
    busy: /busy/,
    silent: /went silent/,
    none: /no such record or file/
  }
  for (const [name, cause] of Object.entries(causes))
    t.ok(
      cause.test(
        (
          await errorOf(t, `${origin}/${name}`, {
            retries: name === 'busy' ? 1 : 0,
            timeout: name === 'silent' ? 100 : undefined
          })
        ).reason
      ),
      name
    )
  t.is(seen.filter(({ path }) => path === '/busy').length, 2)
  server.close().closeAllConnections()
  t.ok(/could not connect.*network/.test((await errorOf(t, `${origin}/a`)).reason))
})

test('a catalog without an end is refused', async (t) => {
  const { origin } = await site(t, (_, response) => {
    const pour = (error) => error || response.write(Buffer.alloc(MiB, ' '), pour)
    pour()
  })
  await fails(t, 'LIMIT_EXCEEDED', downloaded(t, `${origin}/records/1`))
})

test('headers and passwords go to their own site, and into no output', async (t) => {
  const other = await pages(t, { '/a': 'a' })
  const { origin, seen } = await pages(t, { '/a': redirect(`${other.origin}/a`) })
  const cwd = folder(t)
  const env = { ...process.env, HYPERDRIVE_HASHES_HEADER: 'X-One: secret1\nX-Two: secret2' }
  const address = `${origin.replace('//', '//ann:secret3@')}/a?token=secret4`
  const wrong = await cli(
    ['download', address, '--expect', md5('b'), '--header', 'X-Two: secret5', '--json'],
    { cwd, env }
  )
  const { 'x-one': one, 'x-two': two, authorization } = seen[0].headers
  t.alike(
    [wrong.status, one, two, authorization],
    [1, 'secret1', 'secret5', `Basic ${btoa('ann:secret3')}`]
  )
  t.absent(/secret|authorization/.test(JSON.stringify(other.seen)))
  const mistyped = await cli(['download', address, '--header', 'Bearer secret6'], { cwd })
  t.is(mistyped.status, 2)
  t.absent(/secret/.test(wrong.stdout + wrong.stderr + mistyped.stderr))

  const list = file(t, 'a.meta4', metalink({ a: { content: 'a', urls: [`${origin}/a`] } }))
  await downloaded(t, list, { headers: { 'x-one': '1' } })
  t.absent(seen.at(-1).headers['x-one'], 'a file on disk names no site')
  await downloaded(t, list, { headers: { 'x-one': '1' }, headerSite: origin })
  t.is(seen.at(-1).headers['x-one'], '1')
})

test('plain http goes through a proxy, unless no_proxy says otherwise', async (t) => {
  const { origin, seen } = await pages(t, { '/a': 'a' })
  const proxy = await pages(t, { '/a': 'a' })
  const via = (env) =>
    cli(['download', `${origin}/a`, folder(t), '--expect', expect], {
      env: { ...process.env, ...env }
    })
  const http_proxy = proxy.origin.replace('http://', '')
  t.is((await via({ http_proxy })).status, 0)
  t.alike([proxy.seen.map(({ url }) => url), seen.length], [[`${origin}/a`], 0])
  t.is((await via({ http_proxy, no_proxy: '127.0.0.1' })).status, 0)
  t.alike([proxy.seen.length, seen.length], [1, 1])
})

test('https, directly and through a proxy', { skip: lacks('openssl') }, async (t) => {
  const cwd = folder(t)
  const making =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test -addext subjectAltName=IP:127.0.0.1'
  execFileSync('openssl', making.split(' '), { cwd, stdio: 'pipe' })
  const tls = { key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'cert')) }
  const routes = { '/a': 'a' }
  const secure = await pages(t, routes, tls)
  const plain = await pages(t, { '/a': redirect(`${secure.origin}/a`) })
  routes['/down/a'] = redirect(`${plain.origin}/a`)
  t.ok(/certificate is not trusted/.test((await errorOf(t, `${secure.origin}/a`)).reason))

  const env = { ...process.env, NODE_EXTRA_CA_CERTS: join(cwd, 'cert') }
  const get = (path, out, more) =>
    cli(['download', secure.origin + path, out, '--expect', expect, '--header', 'X-Key: 1'], {
      cwd,
      env: { ...env, ...more }
    })
  t.is((await get('/down/a', 'direct')).status, 0)
  t.alike(
    [secure.seen[0], plain.seen[0], secure.seen[1]].map(({ headers }) => headers['x-key']),
    ['1', undefined, undefined]
  )

  const proxy = await pages(t, {})
  const tunnels = []
  proxy.server.on('connect', ({ url, headers }, client) => {
    tunnels.push([url, headers['x-key']])
    client.on('error', () => {})
    if (!headers['proxy-authorization']) return client.end('HTTP/1.1 407 No\r\n\r\n')
    client.write('HTTP/1.1 200 OK\r\n\r\n')
    client
      .pipe(connect(new URL(secure.origin).port, '127.0.0.1').on('error', () => {}))
      .pipe(client)
  })
  t.is(
    (await get('/a', 'tunnelled', { HTTPS_PROXY: proxy.origin.replace('//', '//ann:pw@') })).status,
    0
  )
  t.alike(tunnels, [[new URL(secure.origin).host, undefined]])
  t.alike(contents(join(cwd, 'tunnelled')), { a: 'a' })
  t.ok(
    /proxy refused.*407/.test((await get('/a', 'refused', { HTTPS_PROXY: proxy.origin })).stdout)
  )
})

test('an address in the place of a local file is named without its secrets', async (t) => {
  const cwd = folder(t)
  for (const args of [['check'], ['hash'], ['add', 'store']]) {
    const { status, stderr } = await cli([...args, 'ftp://u:secret@127.0.0.1/a?key=secret'], {
      cwd
    })
    t.is(status, 2)
    t.ok(
      stderr.startsWith('error: ftp://127.0.0.1/a: is an address') && !/secret/.test(stderr),
      stderr
    )
  }
})

test('a password in an address works with headerSite, and a mistyped address hides it', async (t) => {
  const [own, other] = [await pages(t, { '/a': 'a' }), await pages(t, { '/a': 'a' })]
  const withPassword = ({ origin }) => `${origin.replace('//', '//u:secret@')}/a`
  await downloaded(t, withPassword(own), { expect, headerSite: own.origin })
  await downloaded(t, withPassword(other), { expect, headerSite: own.origin })
  t.alike(
    [own, other].map(({ seen }) => seen[0].headers.authorization),
    [`Basic ${btoa('u:secret')}`, undefined]
  )
  for (const address of [
    'u:secret@127.0.0.1/a',
    'ftp://u:secret@127.0.0.1/a',
    '127.0.0.1/a?key=secret'
  ]) {
    const { code, message } = await downloaded(t, address).catch((error) => error)
    t.alike([code, message.includes('secret')], ['INVALID_ARGUMENT', false])
  }
})

test("a CDN's fault and a 429 without Retry-After are tried again", async (t) => {
  const answers = [status(522), status(429, { ratelimit: '"files";r=0;t=0' })]
  const { origin } = await site(t, (request, response, path) => {
    if (path === '/late') return status(429, { ratelimit: '"files";r=0;t=3600' })(request, response)
    if (answers.length > 0) return answers.shift()(request, response)
    send(request, response, 'a')
  })
  t.is(await errorOf(t, `${origin}/a`), undefined)
  t.ok(/wait 60 minutes/.test((await errorOf(t, `${origin}/late`)).reason))
})

test("a server's reason is shown as one line of text, without our secrets", async (t) => {
  const reasons = [
    [{ message: 'Embargoed\n until\u001b[2J May' }, '"Embargoed until\\u001b[2J May"'],
    [
      { error: { message: 'Bad key secret1, secret/2 or secret%2F2' } },
      '"Bad key ***, *** or ***"'
    ],
    ['<?xml version="1.0"?><Error><Message>Old &amp; void</Message></Error>', '"Old & void"'],
    ['a'.repeat(500), `"${'a'.repeat(400)}…"`],
    ['a'.repeat(MiB), undefined],
    ['<!DOCTYPE html><p>No', undefined],
    ['{"message": "cut', undefined],
    [Buffer.from([0x1f, 0x8b, 8]), undefined]
  ]
  const { origin } = await pages(
    t,
    Object.fromEntries(reasons.map(([body], at) => [`/${at}`, refusal(403, body)]))
  )
  const headers = { Authorization: 'Bearer secret1' }
  for (const [at, [, shown]] of reasons.entries()) {
    const { code, reason } = await errorOf(t, `${origin}/${at}?sig=secret%2F2`, { headers })
    t.alike([code, reason.split('; the server says ')[1]], ['ACCESS_DENIED', shown])
  }
})
