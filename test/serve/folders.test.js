import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { all, cli, contents, folder, md5, MiB, noise, run, SEED, sha1, until } from '../helpers.js'
import { manifest } from '../../dist/index.js'
import { storeOf } from '../store/stores.js'
import { lacks } from '../tools.js'
import { BROWSER, linksIn, served, site, targetsIn, textOf } from './sites.js'

test('a folder lists exactly what is in it', async (t) => {
  const { drive, get } = await site(t, {})
  const part = fc.constantFrom('a', 'a.b', 'a0', 'a b', 'b', 'é', '%41', "?#'", 'c:')
  const path = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/'))
  let round = 0
  const isExact = fc.asyncProperty(
    fc.array(path, { minLength: 1, maxLength: 150, size: 'max' }),
    async (paths) => {
      const top = `r${round++}`
      await Promise.all(paths.map((path) => drive.put(`/${top}/${path}`, '')))
      const names = new Set(paths.map((path) => path.replace(/\/.*/, '/')))
      t.alike(linksIn(await get(`files/${top}/`)), [...names].sort())
    }
  )
  await fc.assert(isExact, { seed: SEED, numRuns: Number(process.env.RUNS ?? 12) })
  t.is((await get('files/r0')).headers.location, './r0/')
  for (const path of ['files/r', 'files/r/', 'catalog/r']) t.is((await get(path)).status, 404)
})

test('a browser gets a page at a time, and other clients everything', async (t) => {
  const names = Array.from({ length: 1150 }, (_, n) => `${n}${n % 9 ? '' : '/'}`).sort()
  const { get } = await site(
    t,
    Object.fromEntries(names.map((name) => [name.replace('/', '/x'), '']))
  )
  t.alike(linksIn(await get('files/')), names)
  t.is((await get('catalog/')).text.split('\n').length, names.length + 1)
  const pages = []
  for (let query = ''; query !== undefined;) {
    const page = await get(`files/${query}`, BROWSER)
    pages.push(linksIn(page))
    query = /href="([^"]+)" rel="next"/.exec(page.text)?.[1]
  }
  t.alike([pages.length, pages.flat()], [12, names])

  await until(async () => targetsIn(await get('files/', BROWSER))['Last page'])
  const backwards = []
  for (let query = targetsIn(await get('files/', BROWSER))['Last page']; query;) {
    const page = await get(`files/${query}`, BROWSER)
    const shown = linksIn(page)
    const place = `Page ${12 - backwards.length} of 12: ${shown[0]} to ${shown.at(-1)}`
    t.is(textOf(page).split(place).length, 3, `${place}, above and below`)
    backwards.unshift(shown)
    query = targetsIn(page)['Previous page']
  }
  t.alike(backwards, pages)
})

test('a catalog is what manifest writes for that folder', async (t) => {
  const files = { 'a b': '1', 'sub/é': '2' }
  const { get, url } = await site(t, { '/d/a b': '1', '/d/sub/é': '2', '/d.txt': '3', '/e/\n': '' })
  const source = folder(t, files)
  for (const [format, hash] of [
    ...['gnu', 'bsd', 'hashdeep', 'csv', 'jsonl', 'metalink'].map((format) => [format, 'md5']),
    ['sfv', 'crc32']
  ]) {
    const baseUrl = format === 'metalink' ? `${url}files/d` : undefined
    const expected = await all(manifest(source, { format, hashes: [hash], baseUrl }))
    t.is((await get(`catalog/d?format=${format}&hash=${hash}`)).text, expected.join(''), format)
  }
  t.ok((await get('catalog/d/?format=ia')).text.includes(`<sha1>${sha1('2')}</sha1>`))
  t.ok((await get('catalog/d/?format=ia')).headers['content-disposition'].startsWith('attachment'))
  for (const query of ['format=zip', 'format=constructor', 'hash=md5,sha1', 'format=sfv&hash=md5'])
    t.is((await get(`catalog/d?${query}`)).status, 400, query)
  t.is((await get('catalog/e?format=hashdeep')).status, 409, 'a name that it cannot hold')
})

test('a large folder is not read for a catalog, and its page offers only those that work', async (t) => {
  const { drive, get } = await site(
    t,
    { '/a': 'a', '/large': Buffer.alloc(65 * MiB) },
    { hashes: ['md5'] }
  )
  t.ok((await get('catalog/')).text.startsWith(`${md5('a')}  a\n`))
  const { status, text } = await get('catalog/?hash=sha256')
  t.alike([status, /\(md5\).*backfill/.test(text)], [409, true])

  async function listsOffered() {
    const links = Object.entries(targetsIn(await get('files/', BROWSER)))
    const lists = links.filter(([, href]) => href.startsWith('../catalog'))
    for (const [, href] of lists) t.is((await get(href.slice(3))).status, 200, href)
    return lists.map(([label]) => label).join()
  }
  await drive.put('/0', '0', { hashes: ['sha256', 'md5'] })
  t.is(await listsOffered(), 'MD5SUMS,BSD,hashdeep,Internet Archive XML,CSV,JSON Lines,Metalink')
  await drive.put('/line\nbreak\x01', '')
  t.is(await listsOffered(), 'MD5SUMS,BSD,CSV,JSON Lines')
  await drive.put('/0', '1', { hashes: ['sha256'] })
  t.is(await listsOffered(), 'JSON Lines')
})

const FILES = {
  'box 1/100% #1.txt': Buffer.from('a'),
  'box 1/é/b+c.tar.gz': noise(700_000),
  empty: Buffer.alloc(0)
}
const ENV = { PATH: process.env.PATH }
// prettier-ignore
const CLIENTS = {
  rclone: (url) => ['--config', '', '--http-url', `${url}files/`, 'copy', ':http:', '.'],
  wget: (url) => ['-r', '-np', '-nH', '--cut-dirs=1', '-R', 'index.html*', '--restrict-file-names=nocontrol', `${url}files/`],
  aria2c: (url) => ['--follow-metalink=mem', `${url}catalog/?format=metalink`]
}

for (const [tool, argsFor] of Object.entries(CLIENTS)) {
  test(`${tool} mirrors a drive`, { skip: lacks(tool) }, async (t) => {
    const { url } = await site(t, FILES)
    const cwd = folder(t)
    t.is((await run(tool, argsFor(url), { cwd, env: ENV })).status, 0)
    t.alike(contents(cwd, null), FILES)
  })
}

test('curl resumes', { skip: lacks('curl') }, async (t) => {
  const { url } = await site(t, { '/a': noise(700_000) })
  const cwd = folder(t, { a: noise(123_456) })
  await run('curl', ['-fC', '-', '-O', `${url}files/a`], { cwd, env: ENV })
  t.alike(contents(cwd, null), { a: noise(700_000) })
})

test("download, add and check take a folder's page", async (t) => {
  const { store } = await storeOf(t, { ...FILES, other: 'x' })
  const { url } = await served(t, store, { prefix: '/archive' })
  const cwd = folder(t)
  const status = async (...args) => (await cli(args, { cwd, env: ENV })).status
  t.is(await status('download', url, 'all'), 0)
  t.alike(contents(join(cwd, 'all'), null), { ...FILES, other: Buffer.from('x') })
  t.is(await status('add', 'store', `${url}files/box%201`), 0)
  t.is(await status('check', join('all', 'box 1'), 'store', '--strict'), 0)
  t.is(await status('check', join('all', 'box 1'), `${url}files/box%201/`, '--strict'), 0)
  writeFileSync(join(cwd, 'all/other'), 'y')
  t.is(await status('check', 'all', `${url}files/`), 1)
})

test('rclone takes a name with a colon', { skip: lacks('rclone') }, async (t) => {
  const { url, get } = await site(t, { '/12:30.txt': 'a', '/d/z:z/a': 'b' })
  const args = ['--config', '', '--http-url', `${url}files/`, 'lsf', '-R', '--files-only', ':http:']
  const { stdout } = await run('rclone', args, { env: ENV })
  t.alike(stdout.trim().split('\n').sort(), ['12:30.txt', 'd/z:z/a'])
  t.is((await get('files/./12:30.txt')).text, 'a')
})

test('download tells a folder with a dot, and one without files, from a wrong address', async (t) => {
  const { drive, url } = await site(t, { '/v1.0/a': 'a' })
  await drive.symlink('/links/a', '../v1.0/a')
  const cwd = folder(t)
  const download = (path) => cli(['download', `${url}files/${path}`, '.'], { cwd, env: ENV })
  await download('v1.0')
  t.alike(contents(cwd, null), { a: Buffer.from('a') })
  const { status, stderr } = await download('links/')
  t.is(status, 1)
  t.ok(/has no files/.test(stderr), stderr)
})
