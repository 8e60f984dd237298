// Hugging Face and GitHub releases.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { strToU8, zipSync } from 'fflate'
import { check, importAddress, readCatalog } from '../../dist/index.js'
import { all, fails, folder, md5, setup, sha256, statuses } from '../helpers.js'
import { downloaded, page, pages, redirect, refusal, send, status } from './sites.js'

const COMMIT = '0123456789'.repeat(4)
// By `git hash-object`.
const HELLO = { content: 'hello\n', oid: 'ce013625030ba8dba906f756967f9e9ca394464a' }
const small = (path) => ({ type: 'file', path, size: 6, oid: HELLO.oid })
const large = (path, oid = sha256('weights')) => ({
  ...small(path),
  size: 7,
  lfs: { oid, size: 7 }
})

/** A repository whose list has one entry a page. Its large files are at another site. */
async function hub(
  t,
  entries,
  { api = '/api/models/ann/net', home = '/ann/net', prefix = '' } = {}
) {
  const cdn = await pages(t, { '/large': 'weights' })
  const tree = (folder) => (request, response, _, query) => {
    const below = entries.filter(({ path }) => path.startsWith(folder))
    const at = Number(query.get('cursor'))
    const next = at + 1 < below.length && { link: `<?cursor=${at + 1}>; rel="next"` }
    send(request, response, JSON.stringify(below.slice(at, at + 1)), next)
  }
  const routes = {
    [`${prefix}${api}/revision/main`]: { sha: COMMIT },
    [`${prefix}${api}/revision/refs/pr/1`]: { sha: COMMIT },
    [`${prefix}${api}/tree/${COMMIT}`]: tree(''),
    [`${prefix}${api}/tree/${COMMIT}/a b`]: tree('a b/')
  }
  for (const { path, lfs } of entries) {
    const answer = lfs ? redirect(`${cdn.origin}/large`) : HELLO.content
    routes[`${prefix}${home}/resolve/${COMMIT}/${path}`] = answer
  }
  const site = await pages(t, routes)
  process.env.HF_ENDPOINT = site.origin + prefix
  t.teardown(() => delete process.env.HF_ENDPOINT)
  return { ...site, cdn, routes, address: site.origin + prefix + home }
}

test('a repository on Hugging Face, in download, add, check and catalog', async (t) => {
  const entries = [{ type: 'directory', path: 'a b' }, small('README.md'), large('a b/#1.bin')]
  const { address, seen, cdn, routes } = await hub(t, entries)
  const headers = { Authorization: 'Bearer secret' }
  const { results, out, notes } = await downloaded(t, address, { headers })
  t.alike(
    results.map(({ path, status, hashes }) => [path, status, hashes]),
    [
      ['README.md', 'written', { 'git-sha1': HELLO.oid }],
      ['a b/#1.bin', 'written', { 'sha2-256': sha256('weights') }]
    ]
  )
  t.ok(notes[0].endsWith(COMMIT))
  t.ok(seen.every(({ headers }) => headers.authorization))
  t.absent(JSON.stringify(cdn.seen).includes('secret'))

  const { drive } = await setup(t)
  t.alike(Object.values(await statuses(importAddress(drive, address))), ['added', 'added'])
  t.alike(Object.values(await statuses(check(drive, address))), ['match', 'match'])
  writeFileSync(join(out, 'README.md'), 'jello\n')
  t.alike(await statuses(check(out, address)), { 'README.md': 'mismatch', 'a b/#1.bin': 'match' })
  const [row] = await all(readCatalog(address))
  t.alike(row.urls, [`${address}/resolve/${COMMIT}/README.md`])

  routes[`/ann/net/resolve/${COMMIT}/README.md`] = 'jello\n'
  t.is((await downloaded(t, address)).brief['README.md'], 'HASH_MISMATCH')
})

test('a folder or one file on Hugging Face', async (t) => {
  const entries = [small('README.md'), small('a b/note'), large('a b/w.bin')]
  const where = { api: '/api/spaces/old', home: '/spaces/old', prefix: '/mirror' }
  const { address, routes, cdn } = await hub(t, entries, where)
  routes['/mirror/spaces/old/resolve/main/a b/w.bin'] = redirect(`${cdn.origin}/large`)
  for (const revision of ['main', 'refs%2Fpr%2F1', 'refs/pr/1']) {
    const { brief } = await downloaded(t, `${address}/tree/${revision}/a%20b/`)
    t.alike(brief, { note: 'written', 'w.bin': 'written' }, revision)
  }
  for (const view of ['blob', 'resolve']) {
    const file = `${address}/${view}/main/a%20b/w.bin?download=true`
    const { brief, out } = await downloaded(t, file)
    t.alike(brief, { 'w.bin': 'written' })
    t.alike(await statuses(check(out, file)), { 'w.bin': 'match' })
    t.alike((await downloaded(t, file, { expect: md5('weights') })).files, { 'w.bin': 'weights' })
    t.alike((await downloaded(t, file, { expect: md5('') })).brief, { 'w.bin': 'HASH_MISMATCH' })
  }
  await fails(t, 'NOT_FOUND', downloaded(t, `${address}/blob/main/none`))
})

test('an empty page does not end the list of a repository', async (t) => {
  const { address, routes } = await hub(t, [small('a'), small('b')])
  const tree = `/api/models/ann/net/tree/${COMMIT}`
  const usual = routes[tree]
  routes[tree] = (request, response, path, query) =>
    query.has('cursor')
      ? usual(request, response, path, query)
      : send(request, response, '[]', { link: '<?cursor=0>; rel="next"' })
  t.alike((await downloaded(t, address)).brief, { a: 'written', b: 'written' })
})

test('what Hugging Face keeps from strangers', async (t) => {
  const { address, origin, routes } = await hub(t, [large('w.bin', '*'.repeat(64))])
  t.alike((await downloaded(t, address)).brief, { 'w.bin': 'unchecked' })
  t.alike(await statuses(check(folder(t, { 'w.bin': 'weights' }), address)), {
    'w.bin': 'unchecked'
  })

  const gate = { 'x-error-code': 'GatedRepo', 'x-error-message': 'Ask its authors.' }
  routes[`/ann/net/resolve/${COMMIT}/w.bin`] = status(403, gate)
  t.ok((await downloaded(t, address)).results[0].reason.endsWith('"GatedRepo: Ask its authors."'))
  routes['/api/models/ann/typo/revision/main'] = status(401)
  const { message } = await fails(t, 'ACCESS_DENIED', downloaded(t, `${origin}/ann/typo`))
  t.ok(/no such repository, or it is private/.test(message))
})

const API = '/api/v3/repos/ann/tool/releases'
const LINKS = '/ann/tool/releases/download/cli/v1'

/** The release cli/v1, which is the latest. Only the assets in `digested` have a digest in the API. */
async function forge(t, files, digested = []) {
  const routes = { '/ann/tool/releases/tag/cli/v1': page }
  const site = await pages(t, routes)
  const assets = Object.entries(files).map(([name, content], id) => {
    routes[`${LINKS}/${name}`] = content
    routes[`${API}/assets/${id}`] = (request, response) =>
      send(
        request,
        response,
        request.headers.accept === 'application/octet-stream' ? content : '{}'
      )
    return {
      name,
      size: content.length,
      digest: digested.includes(name) ? `sha256:${sha256(content)}` : null,
      url: `${site.origin}${API}/assets/${id}`,
      browser_download_url: `${site.origin}${LINKS}/${name}`
    }
  })
  routes[`${API}/tags/cli/v1`] = routes[`${API}/latest`] = { tag_name: 'cli/v1', assets }
  return { ...site, routes, releases: `${site.origin}/ann/tool/releases` }
}

test('a GitHub release, in download, add, check and catalog', async (t) => {
  const files = {
    'new.tgz': 'new',
    'old.tgz': 'old',
    'own.zip': 'own',
    'own.zip.md5': md5('own'),
    'tool_1_checksums.txt': `${sha256('old')}  dist/old.tgz\n${sha256('stale')}  new.tgz\n`
  }
  const digested = ['new.tgz', 'own.zip.md5', 'tool_1_checksums.txt']
  const { releases, routes, seen } = await forge(t, files, digested)
  const { brief, out } = await downloaded(t, `${releases}/tag/cli/v1`)
  t.alike(Object.values(brief), Array(5).fill('written'))
  t.alike(Object.values(await statuses(check(out, `${releases}/latest`))), Array(5).fill('match'))
  const { drive } = await setup(t)
  t.alike(
    Object.values(await statuses(importAddress(drive, `${releases}/latest`))),
    Array(5).fill('added')
  )
  t.alike((await downloaded(t, `${releases}/latest/download/old.tgz`)).brief, {
    'old.tgz': 'written'
  })
  const link = `${releases}/download/cli/v1/new.tgz`
  t.alike((await all(readCatalog(link)))[0].hashes, { 'sha2-256': sha256('new') })

  routes[`${LINKS}/new.tgz`] = routes[`${LINKS}/old.tgz`] = routes[`${LINKS}/own.zip`] = 'bad'
  const damaged = await downloaded(t, `${releases}/latest`)
  t.alike(Object.values(damaged.brief).slice(0, 3), Array(3).fill('HASH_MISMATCH'))
  t.absent(
    seen.some(({ path }) => path.includes('/assets/')),
    'a public asset costs no request to the API'
  )
  await fails(t, 'NOT_FOUND', downloaded(t, `${releases}/tag/none`))
  await fails(t, 'BAD_SIGNATURE', downloaded(t, `${releases}/latest`, { key: 'key.asc' }))
})

test("check reads an asset's link as a list, and an unreadable list never passes", async (t) => {
  const files = { a: 'a', MD5SUMS: `${md5('a')}  a\n`, SHA256SUMS: 'to come', 'all.csv': 'to come' }
  const { origin } = await forge(t, files, Object.keys(files))
  const out = folder(t, { ...files, a: 'rot' })
  t.is((await statuses(check(out, `${origin}${LINKS}/MD5SUMS`))).a, 'mismatch')
  for (const name of ['SHA256SUMS', 'all.csv'])
    await fails(t, 'INVALID_CATALOG', all(check(out, `${origin}${LINKS}/${name}`)))
})

test('an older release passes by its lists, and has each asset once', async (t) => {
  const files = {
    a: 'a',
    b: 'b',
    'a.md5': md5('a'),
    'checksums.txt': `${sha256('a')}  a\n${sha256('b')}  b\n`,
    SHA256SUMS: `${sha256('b')}  b\n`
  }
  const { releases, routes } = await forge(t, files)
  const address = `${releases}/latest`
  const { brief, out } = await downloaded(t, address)
  t.alike(Object.values(brief), Array(5).fill('written'))
  const checked = async () => (await all(check(out, address))).map(({ status }) => status)
  t.alike(await checked(), Array(5).fill('match'))
  t.alike((await all(readCatalog(address)))[0].hashes, { md5: md5('a'), 'sha2-256': sha256('a') })

  writeFileSync(join(out, 'a.md5'), md5('x'))
  t.is((await statuses(check(out, address)))['a.md5'], 'mismatch')
  const alone = await downloaded(t, `${releases}/download/cli/v1/SHA256SUMS`)
  t.alike(alone.brief, { SHA256SUMS: 'unchecked' }, 'a list that has proved nothing')

  routes[`${LINKS}/a.md5`] = md5('x')
  routes[`${LINKS}/SHA256SUMS`] = `${sha256('x')}  b\n`
  t.alike(Object.keys((await downloaded(t, address)).files).sort(), [
    'SHA256SUMS',
    'a.md5',
    'checksums.txt'
  ])
  const results = await all(check(folder(t, { a: 'a', b: 'b' }), address))
  for (const name of 'ab') t.ok(results.some(({ path, error }) => path === name && error))
})

test('the link of a zip file or a web page stands for that asset', async (t) => {
  const zip = Buffer.from(zipSync({ inner: strToU8('inner') }))
  const files = { 'tool.whl': zip, 'manual.html': '<!DOCTYPE html><p>Manual' }
  const { origin } = await forge(t, files, Object.keys(files))
  for (const [name, content] of Object.entries(files)) {
    const results = check(folder(t, { [name]: content }), `${origin}${LINKS}/${name}`)
    t.alike(await statuses(results), { [name]: 'match' })
  }
})

test('a private release comes from the API', async (t) => {
  const files = { a: 'a', 'a.sha256': sha256('a') }
  const { releases, routes } = await forge(t, files)
  for (const name of Object.keys(files)) delete routes[`${LINKS}/${name}`]
  const headers = { Authorization: 'Bearer secret' }
  const { brief } = await downloaded(t, `${releases}/latest`, { headers })
  t.alike(brief, { a: 'written', 'a.sha256': 'written' })
})

test("an asset's link works without the API", async (t) => {
  const { releases, routes } = await forge(t, { a: 'a', 'a.sha256': sha256('a') })
  const spent = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '3000' }
  const limited = refusal(403, { message: 'Sign in for a higher limit.' }, spent)
  const answers = [status(404), page, status(502), status(429, { 'retry-after': '600' }), limited]
  for (const answer of answers) {
    routes[`${API}/tags/cli/v1`] = answer
    t.alike((await downloaded(t, `${releases}/download/cli/v1/a`)).brief, { a: 'written' })
  }
  const { message } = await fails(t, 'NETWORK_ERROR', downloaded(t, `${releases}/tag/cli/v1`))
  t.ok(/wait 50 minutes.*higher limit/.test(message))

  delete routes[`${API}/latest`]
  routes['/ann/tool/releases/latest'] = '1.0'
  t.alike(
    (await downloaded(t, `${releases}/latest`)).files,
    { latest: '1.0' },
    'a file of that shape'
  )
})
