import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import test from 'brittle'
import fc from 'fast-check'
import { heldRows } from '../../dist/web/held-rows.js'
import { download } from '../../dist/index.js'
import {
  all,
  blake,
  cli,
  contents,
  fails,
  file,
  folder,
  md5,
  MiB,
  noise,
  SEED,
  sha256,
  sha512,
  statuses
} from '../helpers.js'
import { lacks, NEEDS } from '../tools.js'
import { downloaded, metalink, page, pages, send, site, status } from '../web/sites.js'

const withHeaders = (content, headers) => (request, response) =>
  send(request, response, content, headers)
const reprDigest = (content) => ({
  'repr-digest': `sha-256=:${Buffer.from(sha256(content), 'hex').toString('base64')}:`
})

test('one file is checked by a digest, else a list beside it, else its headers', async (t) => {
  const { origin, seen } = await pages(t, {
    '/own/f': withHeaders('a', reprDigest('other')),
    '/own/f.sha256': `${sha256('a')}\n`,
    '/shared/f': 'a',
    '/shared/SHA256SUMS': `${sha256('b')}  other\n`,
    '/shared/MD5SUMS': `${md5('b')}  old/f\n${md5('a')} *f\n`,
    '/index/':
      '<html><a href="../">up</a> <a href="f">f</a> <a href="/index/Release-1-CHECKSUM">sums</a>',
    '/index/f': 'a',
    '/index/Release-1-CHECKSUM': `SHA512 (f) = ${sha512('a')}\n`,
    '/header/f': withHeaders('a', reprDigest('a')),
    '/bad-header/f': withHeaders('b', reprDigest('a')),
    '/bad-list/f': 'b',
    '/bad-list/f.md5': md5('a'),
    '/cut-list/f': 'a',
    '/cut-list/SHA256SUMS': `${sha256('b')}  other\n${sha256('a').slice(0, 50)}  f\n`,
    '/soft/f': 'a',
    '/soft/f.sha256': page,
    '/page/f': page
  })
  const outcomes = {
    own: 'written',
    shared: 'written',
    index: 'written',
    header: 'written',
    'bad-header': 'HASH_MISMATCH',
    'bad-list': 'HASH_MISMATCH',
    'cut-list': 'INVALID_CATALOG',
    soft: 'unchecked',
    page: 'ACCESS_DENIED'
  }
  for (const [name, outcome] of Object.entries(outcomes)) {
    seen.length = 0
    const { brief, files } = await downloaded(t, `${origin}/${name}/f`)
    t.alike([brief, files], [{ f: outcome }, /^[a-z]/.test(outcome) ? { f: 'a' } : {}], name)
    t.ok(seen.length <= 11, 'in a few requests')
  }
  const { results } = await downloaded(t, `${origin}/bad-list/f`, { expect: blake('b') })
  t.alike(results, [
    { path: 'f', status: 'written', size: 1, hashes: { 'blake2b-256': blake('b') } }
  ])
})

test('an unchecked file is kept, is exit 1, and replaces nothing unasked', async (t) => {
  const date = { 'last-modified': 'Sun, 06 Nov 1994 08:49:37 GMT' }
  const routes = { '/f': withHeaders('a', date) }
  const { origin, seen } = await pages(t, routes)
  const out = folder(t)
  const { status, stdout } = await cli(['download', `${origin}/f`], { cwd: out })
  t.alike([status, stdout.startsWith('unchecked'), stdout.includes(sha256('a'))], [1, true, true])
  t.is((await cli(['download', `${origin}/f`, out, '--ignore-unhashed'])).status, 0)
  t.is(seen.filter(({ method, path }) => method === 'GET' && path === '/f').length, 1)

  routes['/f'] = 'b'
  const refused = await downloaded(t, `${origin}/f`, { out })
  t.alike([refused.brief, refused.files], [{ f: 'FILE_EXISTS' }, { f: 'a' }])
  t.alike((await downloaded(t, `${origin}/f`, { out, force: true })).files, { f: 'b' })
})

test('a list, with patterns, a dry run and files that are in the way', async (t) => {
  const lines = { './a': 'a', 'd/b [1].iso': 'b', c: 'c' }
  const { origin, seen } = await pages(t, {
    '/pub/SUMS': Object.entries(lines)
      .map(([path, content]) => `${sha256(content)}  ${path}\n`)
      .join(''),
    '/pub/a': 'a',
    '/pub/d/b [1].iso': 'b',
    '/pub/c': 'wrong'
  })
  const [address, catalog] = [`${origin}/pub/SUMS`, true]
  const absent = join(folder(t), 'new')
  t.is((await all(download(address, absent, { catalog, dryRun: true }))).length, 3)
  t.alike([existsSync(absent), seen.length], [false, 1])
  t.alike(
    (await downloaded(t, address, { catalog, include: ['*.iso', 'a'], exclude: ['/a'] })).files,
    { 'd/b [1].iso': 'b' }
  )
  await fails(t, 'INVALID_ARGUMENT', downloaded(t, address, { catalog, include: ['*.none'] }))

  const out = folder(t, { a: 'mine', c: 'mine' })
  t.alike((await downloaded(t, address, { catalog, out })).brief, {
    a: 'FILE_EXISTS',
    'd/b [1].iso': 'written',
    c: 'FILE_EXISTS'
  })
  const forced = await downloaded(t, address, { catalog, out, force: true })
  t.alike(forced.brief, { a: 'written', 'd/b [1].iso': 'unchanged', c: 'HASH_MISMATCH' })
  t.alike(forced.files, { a: 'a', c: 'mine', 'd/b [1].iso': 'b' })
})

test('mirrors are tried in order until one has the right bytes', async (t) => {
  let poured = 0
  const routes = {
    '/busy': status(503),
    '/stale': 'fog',
    '/page': page,
    '/good': 'fig',
    '/spare': 'fig',
    '/endless': (_, response) => {
      const pour = (error) => error || response.write(Buffer.alloc(MiB), (poured++, pour))
      pour()
    }
  }
  const { origin, seen } = await pages(t, routes)
  const order = ['/gone', '/busy', '/stale', '/page', '/endless', '/good']
  const urls = [...order, '/spare'].map(
    (path, at) => `<url priority="${at + 1}">${origin}${path}</url>`
  )
  const list = metalink({ f: { content: 'fig', urls: ['ftp://127.0.0.1/f'] } }).replace(
    '</file>',
    `${urls.reverse().join('')}</file>`
  )
  t.alike((await downloaded(t, file(t, 'f.meta4', list))).files, { f: 'fig' })
  t.alike(
    seen.map(({ path }) => path),
    order
  )
  t.ok(poured < 50)

  routes['/get'] = withHeaders(list, { 'content-type': 'application/metalink4+xml' })
  routes['/3.metalink'] =
    `<metalink version="3.0"><files><file name="f"><resources><url preference="1">${origin}/stale</url><url preference="99">${origin}/good</url></resources></file></files></metalink>`
  t.alike((await downloaded(t, `${origin}/get?id=1`)).files, { f: 'fig' })
  const unhashed = await downloaded(t, `${origin}/3.metalink`)
  t.alike([unhashed.brief, unhashed.files], [{ f: 'unchecked' }, { f: 'fig' }])
})

test("a catalog's names stay inside the folder, and its addresses on the web", async (t) => {
  const { origin } = await site(t, (request, response) => send(request, response, 'a'))
  const good = { content: 'a', urls: [`${origin}/a`] }
  const bad = {
    '../up': 'INVALID_NAME',
    '/root': 'INVALID_NAME',
    '..\\up': 'INVALID_NAME',
    '.hyperdrive-hashes-part.0.tmp': 'INVALID_NAME',
    both: 'INVALID_CATALOG'
  }
  const files = {
    ...Object.fromEntries(Object.keys(bad).map((name) => [name, good])),
    'both/a': good,
    local: { ...good, urls: ['file:///a'] },
    twice: good,
    './twice': { ...good, content: 'b' }
  }
  const { brief } = await downloaded(t, file(t, 'a.meta4', metalink(files)))
  t.alike(brief, {
    ...bad,
    'both/a': 'written',
    local: 'INVALID_CATALOG',
    twice: 'INVALID_CATALOG'
  })

  const name = fc.string({
    unit: fc.constantFrom('..', '.', '/', '\\', 'a', 'c:', '%2e', ' '),
    minLength: 1,
    maxLength: 6
  })
  const root = folder(t)
  const many = Object.fromEntries(
    fc.sample(name, { seed: SEED, numRuns: 300 }).map((name) => [name, good])
  )
  const written = Object.values(
    await statuses(download(file(t, 'a.meta4', metalink(many)), join(root, '1/2/3'), { jobs: 16 }))
  ).filter((status) => status === 'written')
  t.ok(written.length > 10)
  t.alike(
    Object.keys(contents(root)).map((path) => path.slice(0, 6)),
    written.map(() => '1/2/3/')
  )
})

test('nothing is written through a symlink', NEEDS.symlinks, async (t) => {
  const { origin } = await pages(t, { '/MD5SUMS': `${md5('a')}  d/a\n`, '/d/a': 'a' })
  const [out, elsewhere] = [folder(t), folder(t)]
  symlinkSync(elsewhere, join(out, 'd'))
  t.alike(await statuses(download(`${origin}/MD5SUMS`, out, { catalog: true, force: true })), {
    'd/a': 'failed'
  })
  t.alike(readdirSync(elsewhere), [])
})

test('a bag is completed and then validated', async (t) => {
  const { origin } = await pages(t, { '/b': 'b' })
  const bag = folder(t, {
    'bagit.txt': 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n',
    'manifest-md5.txt': `${md5('a')}  data/a\n${md5('b')}  data/d/100%25\n`,
    'fetch.txt': `${origin}/b - data/d/100%25\n`,
    'data/a': 'a'
  })
  t.alike(await statuses(download(bag)), { 'data/d/100%': 'written' })
  t.is((await cli(['bag', 'validate', bag])).status, 0)
  writeFileSync(join(bag, 'data/a'), 'rot')
  t.alike(await statuses(download(join(bag, 'fetch.txt'))), {
    'data/d/100%': 'unchanged',
    'data/a': 'failed'
  })
  await fails(t, 'INVALID_ARGUMENT', all(download(bag, folder(t))))
})

test("a backslash in a bag's name is no separator", NEEDS.anyName, async (t) => {
  const { origin } = await pages(t, { '/b': 'b' })
  const bag = folder(t, {
    'bagit.txt': 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n',
    'manifest-md5.txt': `${md5('b')}  data/x\\y\n`,
    'fetch.txt': `${origin}/b - data/x\\y\n`
  })
  t.alike(await statuses(download(bag)), { 'data/x\\y': 'written' })
})

test('jobs, the rate and progress', async (t) => {
  const content = noise(20_000)
  let [jobs, most] = [4, 0]
  const held = []
  const list = Array.from({ length: 12 }, (_, at) => `${md5(content)}  f${at}\n`).join('')
  const { origin } = await site(t, (request, response, path) => {
    if (path === '/MD5SUMS') return send(request, response, list)
    held.push(() => send(request, response, content))
    most = Math.max(most, held.length)
    // Nothing is answered until every job has asked, and one too many has had time to.
    if (held.length === jobs) setTimeout(() => held.splice(0).forEach((answer) => answer()), 100)
  })
  const reports = []
  await downloaded(t, `${origin}/MD5SUMS`, {
    catalog: true,
    onProgress: (progress) => reports.push(progress)
  })
  const { bytesDone, bytesTotal, filesDone, percent } = reports.at(-1)
  t.alike([most, bytesDone, bytesTotal, filesDone, percent], [4, 240_000, 240_000, 12, 100])

  const started = Date.now()
  jobs = 12
  await downloaded(t, `${origin}/MD5SUMS`, { catalog: true, jobs, limitRate: 200_000 })
  t.alike([most, Date.now() - started > 1000], [12, true])
})

test('signatures made by gpg', { skip: lacks('gpg') }, async (t) => {
  const env = { ...process.env, GNUPGHOME: folder(t) }
  const gpg = (args, input) =>
    execFileSync('gpg', ['--batch', '--passphrase', '', ...args], { env, input, stdio: 'pipe' })
  t.teardown(() => execFileSync('gpgconf', ['--kill', 'gpg-agent'], { env }))
  for (const user of ['ann', 'bob'])
    gpg(['--quick-generate-key', `<${user}@example.org>`, 'ed25519', 'sign'])
  const key = file(t, 'ann.asc', gpg(['--armor', '--export', 'ann']))
  const sign = (text, user = 'ann', how = '--detach-sign') => gpg(['-u', user, how], text)
  const sums = `${sha256('a')}  f\n`

  const layouts = [
    ['written', { 'f.sig': sign('a') }],
    ['written', { SHA256SUMS: sums, 'SHA256SUMS.gpg': sign(sums) }],
    ['written', { 'SHA256SUMS.asc': sign(sums, 'ann', '--clearsign'), 'f.sha256': sha256('b') }],
    ['HASH_MISMATCH', { f: 'b', SHA256SUMS: sums, 'SHA256SUMS.gpg': sign(sums) }],
    ['BAD_SIGNATURE', { 'f.sig': sign('b'), SHA256SUMS: sums }],
    ['BAD_SIGNATURE', { 'f.sig': sign('a', 'bob') }],
    ['BAD_SIGNATURE', { SHA256SUMS: sums, 'SHA256SUMS.gpg': sign('other') }],
    ['BAD_SIGNATURE', { SHA256SUMS: sums }],
    ['BAD_SIGNATURE', { f: withHeaders('a', reprDigest('a')) }]
  ]
  const routes = layouts.flatMap(([, files], at) =>
    Object.entries({ f: 'a', ...files }).map(([name, content]) => [`/${at}/${name}`, content])
  )
  const byPath = Object.fromEntries(routes)
  const { origin } = await pages(t, byPath)
  for (const [at, [outcome]] of layouts.entries()) {
    const { brief, files } = await downloaded(t, `${origin}/${at}/f`, { key })
    t.alike(
      [brief, files],
      [{ f: outcome }, outcome === 'written' ? { f: 'a' } : {}],
      `layout ${at}`
    )
  }
  t.alike((await downloaded(t, `${origin}/7/f`, { key, expect: md5('a') })).brief, {
    f: 'BAD_SIGNATURE'
  })
  t.alike((await downloaded(t, `${origin}/1/SHA256SUMS`, { key, catalog: true })).files, { f: 'a' })
  await fails(t, 'BAD_SIGNATURE', downloaded(t, `${origin}/6/SHA256SUMS`, { key, catalog: true }))

  // A release has no index page, and its API names the signed list.
  const release = { f: 'a', 'v1_sums.txt': sums, 'v1_sums.txt.gpg': sign(sums) }
  const home = '/ann/tool/releases/download/v1'
  const assets = Object.entries(release).map(([name, content]) => {
    byPath[`${home}/${name}`] = content
    const digest = `sha256:${sha256(content)}`
    return { name, digest, browser_download_url: `${origin}${home}/${name}` }
  })
  byPath['/api/v3/repos/ann/tool/releases/tags/v1'] = { assets }
  t.alike((await downloaded(t, `${origin}${home}/f`, { key })).brief, { f: 'written' })
  assets.pop()
  t.alike((await downloaded(t, `${origin}${home}/f`, { key })).brief, { f: 'BAD_SIGNATURE' })
})

test('a digest header vouches only for a lone file, and only for its own bytes', async (t) => {
  const signIn = '<!-- sign in --><form>'
  const packed = Buffer.from(md5('packed'), 'hex').toString('base64')
  const { origin } = await pages(t, {
    '/page/f': withHeaders(signIn, { ...reprDigest(signIn), 'content-type': 'text/html' }),
    '/mistyped/f': withHeaders('a', { ...reprDigest('a'), 'content-type': 'text/html' }),
    '/google/f': withHeaders('a', {
      'x-goog-stored-content-encoding': 'gzip',
      'x-goog-hash': `md5=${packed}`
    }),
    '/headless/f': (request, response) =>
      (request.method === 'HEAD' ? status(500) : withHeaders('a', reprDigest('a')))(
        request,
        response
      ),
    '/content/f': (request, response) =>
      send(request, response, 'a', {
        'content-digest': reprDigest(request.method === 'HEAD' ? '' : 'a')['repr-digest']
      }),
    '/f.meta4':
      '<metalink xmlns="urn:ietf:params:xml:ns:metalink"><file name="f"><url>content/f</url></file></metalink>'
  })
  const outcomes = {
    'page/f': 'ACCESS_DENIED',
    'mistyped/f': 'written',
    'google/f': 'unchecked',
    'headless/f': 'written',
    'f.meta4': 'unchecked'
  }
  for (const [path, outcome] of Object.entries(outcomes))
    t.alike((await downloaded(t, `${origin}/${path}`)).brief, { f: outcome }, path)

  const url = `${origin}/content/f`
  const { out } = await downloaded(t, url)
  t.alike((await downloaded(t, url, { out })).brief, { f: 'unchanged' })
  writeFileSync(join(out, 'f'), '')
  t.alike((await downloaded(t, url, { out })).brief, { f: 'FILE_EXISTS' })
})

test('a file that is packed unasked gets a note', async (t) => {
  const packed = withHeaders(gzipSync('a'), { 'content-encoding': 'gzip' })
  const { origin } = await pages(t, { '/f': packed, '/f.gz': packed })
  const plain = await downloaded(t, `${origin}/f`, { expect: md5('a') })
  t.alike([plain.brief, /packed it with gzip/.test(plain.notes[0])], [{ f: 'HASH_MISMATCH' }, true])
  const named = await downloaded(t, `${origin}/f.gz`, { expect: md5(gzipSync('a')) })
  t.alike([named.brief, named.notes], [{ 'f.gz': 'written' }, []])
})

test('lists that disagree, use another name or have no end', async (t) => {
  const { origin } = await pages(t, {
    '/two/f': 'a',
    '/two/f.sha256': `${sha256('a')}  f\n`,
    '/two/SHA256SUMS': `${sha256('b')}  f\n`,
    '/other/f': 'a',
    '/other/f.sha256': `${sha256('a')}  old\n`
  })
  t.ok(/disagree.*--expect/.test((await downloaded(t, `${origin}/two/f`)).results[0].reason))
  t.ok((await downloaded(t, `${origin}/other/f`)).notes[0].endsWith('which calls it old'))

  async function* endless() {
    for (;;) yield Array(100_000).fill({ path: 'f', hashes: {} })
  }
  await fails(t, 'LIMIT_EXCEEDED', heldRows('list', endless()))
})

test("a file whose path only looks like an archive's", async (t) => {
  const { origin } = await pages(t, {
    '/metadata/v1': {},
    '/download/v1/f': 'a',
    '/metadata/v2': status(500),
    '/download/v2/f': 'a'
  })
  for (const id of ['v1', 'v2'])
    t.alike((await downloaded(t, `${origin}/download/${id}/f`, { retries: 0 })).files, { f: 'a' })
})

test('a file without a digest does not replace another of its size', async (t) => {
  const { origin } = await pages(t, { '/f': 'new' })
  const out = folder(t, { f: 'old' })
  t.alike(await statuses(download(`${origin}/f`, folder(t), { dryRun: true })), { f: 'unchecked' })
  const [{ error }] = await all(download(`${origin}/f`, out))
  t.alike([error.code, contents(out)], ['FILE_EXISTS', { f: 'old' }])
})

test('a folder is no file, and a server that fails on absent lists still gives its file', async (t) => {
  const { origin } = await site(t, (request, response, path) => {
    if (path === '/d/f') send(request, response, 'f')
    else (path === '/d/' ? page : status(500))(request, response)
  })
  await fails(t, 'INVALID_ARGUMENT', all(download(`${origin}/d/`, folder(t))))
  t.alike(await statuses(download(`${origin}/d/f`, folder(t), { retries: 0 })), { f: 'unchecked' })
})

test('a host is reached by its name', async (t) => {
  const { origin } = await pages(t, { '/f': 'f' })
  const address = `${origin.replace('127.0.0.1', 'localhost')}/f`
  t.alike(await statuses(download(address, folder(t), { expect: md5('f') })), { f: 'written' })
})
