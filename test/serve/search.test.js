import test from 'brittle'
import fc from 'fast-check'
import { readPasted } from '../../dist/serve/pasted.js'
import { md5, SEED, sha1, sha256, until } from '../helpers.js'
import { BROWSER, linksIn, site, targetsIn, textOf } from './sites.js'

async function searchable(t, files, options) {
  const made = await site(t, files, options)
  const search = (text) => made.get(`find?q=${encodeURIComponent(text)}`, BROWSER)
  return { ...made, search, found: async (text) => pathsIn(await search(text)) }
}

const pathsIn = (page) => linksIn(page).map((href) => href.slice('./files'.length))

test('any part of a path is found, whatever its case or form', async (t) => {
  const queries = {
    '/Maps/Große Straße.tif': ['STRASSE', 'maps/gro', 'Maps\\Gro', ' e st ', 'ẞe.t'],
    '/Re\u0301sume\u0301.pdf': ['résumé', 'RE\u0301S', 'resume.', 'ré\u00adsu'],
    '/ΟΔΟΣ 12': ['οδος', 'οδοσ 1', 'ς'],
    '/ﬁle (1).ＴＸＴ': ['file', '(1).txt', '('],
    '/İzmir 20240101': ['izmir', '20240101'],
    [`/${md5('x')}.bin`]: [md5('x'), md5('x').slice(1)]
  }
  const files = Object.fromEntries(Object.keys(queries).map((path) => [path, path]))
  const { drive, found, search } = await searchable(t, files)
  for (const [path, texts] of Object.entries(queries))
    for (const text of texts) t.alike(await found(text), [path], text)
  await drive.symlink('/shortcut', 'ΟΔΟΣ 12')
  await drive.symlink('/short of a target', 'nothing')
  t.alike(await found('short'), ['/shortcut'])
  t.is((await search('.*')).status, 404)
  t.alike(await found('\u200b'), [])
})

test('what a page shows can be searched for again', async (t) => {
  const path = '/in\u202evoice'
  const { found, search } = await searchable(t, { [path]: 'a', '/docs/u2020': 'b' })
  t.alike(await found('in\\u202evoice'), [path])
  t.alike(await found('docs\\u2020'), ['/docs/u2020'], 'a Windows path')
  for (const text of [`\u200e${sha1('a')}`, `${sha1('a')}\tname`]) {
    const [, inBox] = /name="q" value="([^"]*)/.exec((await search(text)).text)
    t.alike(await found(inBox), [path], inBox)
  }
})

test('results come a page at a time, by name and by hash', async (t) => {
  const paths = Array.from({ length: 1300 }, (_, n) => `/${1000 + n} ${n % 6 ? 'x' : 'a&b'}`)
  const wanted = (path) => path.endsWith('a&b')
  const { get } = await site(t, Object.fromEntries(paths.map((path) => [path, `${wanted(path)}`])))
  for (const text of ['A&B', sha1('true')]) {
    const pages = []
    for (let query = `?q=${encodeURIComponent(text)}`; query;) {
      const page = await get(`find${query}`, BROWSER)
      pages.push(pathsIn(page))
      query = targetsIn(page)['Next page']
    }
    t.alike([pages.length, pages.flat()], [3, paths.filter(wanted)], text)
  }
})

test('a digest is read through whatever is around it', (t) => {
  const around = fc.string({
    unit: fc.constantFrom(...'[](){}<>"\'`“”„«».,;!* \t\u00a0'),
    maxLength: 3
  })
  const invisible = fc.constantFrom('', ...'\u200b\u200e\u202c\u2060\ufeff\u00ad')
  const spelling = fc.constantFrom(
    (hex) => hex,
    (hex) => `sha256:${hex.toUpperCase()}`,
    (hex) => `SHA256 (a) = ${hex}`,
    (hex) => `Its checksum is ${hex}`,
    (hex) => hex.match(/.{8}/g).join(' '),
    (hex) => `${hex.slice(0, 40)} ${hex.slice(40)}`,
    (hex) => Buffer.from(hex, 'hex').toString('base64'),
    (hex) => `sha256-${Buffer.from(hex, 'hex').toString('base64')}`
  )
  const parts = [fc.nat(), spelling, around, around, invisible, fc.nat(40)]
  const isRead = fc.property(...parts, (seed, spell, before, after, mark, at) => {
    const hex = sha256(`${seed}`)
    const text = before + spell(hex).slice(0, at) + mark + spell(hex).slice(at) + after
    return readPasted(text).readings.some(({ digest }) => digest === hex)
  })
  t.execution(() => fc.assert(isRead, { seed: SEED, numRuns: Number(process.env.RUNS ?? 300) }))
})

test('a name in a line is not a second digest', async (t) => {
  const { found } = await searchable(
    t,
    { '/a': 'a', '/b': 'b' },
    { hashes: ['md5', 'sha1', 'crc32'] }
  )
  // The CRC-32 of "a" and of "b".
  const [a, b] = ['e8b7be43', '71beeff9']
  for (const line of [
    `${md5('a')}  ${sha1('b')}`,
    `${md5('a')} *${b}`,
    `${md5('a')} ${b}`,
    `${a}  ${md5('b')}`,
    `MD5 (${sha1('b')}) = ${md5('a')}`,
    `${b} copy.iso ${a.toUpperCase()}`,
    `1,${md5('a')},${b}`
  ])
    t.alike(await found(line), ['/a'], line)
  t.alike(await found(`${md5('c')}  ${md5('b')}`), [])
})

test('a digest that is mistyped, or of a kind that is not recorded, is not called absent', async (t) => {
  const { drive, get, search } = await searchable(t, { '/a': 'a' })
  await drive.put('/b', 'b', { hashes: ['sha1'] })
  await until(async () => !/counted/.test((await get('')).text))
  for (const [text, status, words] of [
    [md5('a').slice(1), 400, '31 hex digits, and md5 has 32'],
    [`"${sha1('a')}0".`, 400, '41 hex digits, and sha1 has 40'],
    [`${sha1('a')}abc  name`, 400, '43 hex digits'],
    [`sha256:${sha1('c')}`, 400, '40 hex digits, and sha2-256 has 64'],
    [md5('a'), 404, 'No file here records md5'],
    [`SHA256 (a) = ${sha256('a')}`, 404, 'No file records this kind of hash'],
    [sha256('a'), 404, 'only 1 of 2 files. Is it a sha2-256?'],
    [sha1('c'), 404, 'No file has this as its sha1.']
  ]) {
    const page = await search(text)
    t.alike([page.status, textOf(page).includes(words)], [status, true], words)
  }
})
