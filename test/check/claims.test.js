// No record may pass on a file that is another record's, and none is excused while its file is there.
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import iconv from 'iconv-lite'
import { check, createBag, HashesError, importPaths } from '../../dist/index.js'
import { Inventory } from '../../dist/source/inventory.js'
import { Guesses } from '../../dist/check/content/guesses.js'
import { Comparer } from '../../dist/check/content/comparer.js'
import { all, folder, md5, setup, sha1, sha256 } from '../helpers.js'
import { list } from './lists.js'
import { finished, onBoth, outcome } from './outcome.js'
import { HAS, NEEDS } from '../tools.js'

const IGNORING = { ignoreMissing: true }
const latin1 = (text) => Buffer.from(text, 'latin1')

onBoth('a lost twin is missing', { one: 'same', empty: '' }, async (t, source) => {
  const [lost, kept] = [list({ 'spare/one': 'same', void: '' }), list({ one: 'same', empty: '' })]
  for (const catalogs of [lost + kept, kept + lost, [lost, kept]]) {
    const { ok, results } = await outcome(source, catalogs)
    const missing = results.filter(({ status }) => status === 'missing')
    t.alike([ok, missing.map(({ copyAt }) => copyAt)], [false, ['one', 'empty']])
  }
  const backup = await outcome(source, [list({ 'backup/one': 'same' }), kept])
  t.ok(backup.lines.includes('missing backup/one'), 'though its folder wraps its whole catalog')
})

onBoth('each file explains one move', { 'new/b': 'same', c: '1' }, async (t, source) => {
  t.alike((await outcome(source, list({ a: 'same', b: 'same', c: '1' }))).lines, [
    'match c',
    'missing a',
    'moved b new/b'
  ])
  const twice = [md5, sha256].map((digest) => list({ old: 'same', c: '1' }, digest))
  t.is((await outcome(source, twice)).counts.moved, 2, 'however many records describe it')
})

onBoth('a loose name never takes the file of an exact one', { 'd/é': 'x' }, async (t, source) => {
  for (const lost of ['d/e\u0301', 'd\\é', 'd/é ', '/d/é']) {
    const { lines } = await outcome(source, list({ [lost]: 'x', 'd/é': 'x' }))
    t.alike(lines, ['match d/é', `missing ${lost}`])
  }
  const mixed = `MD5 (d\\é) = ${md5('x')}\n${list({ 'd/é': 'x', './d/é': 'x' }).repeat(2)}`
  t.is((await outcome(source, mixed)).counts.match, 5)
})

test('more lost twins than can be held are still missing', async (t) => {
  const rows = Array.from({ length: 50_100 }, (_, index) => `${sha1('')}  lost${index}\n`)
  const source = folder(t, { kept: '', renamed: 'x' })
  const { counts } = await outcome(source, rows.join('') + list({ old: 'x', kept: '' }))
  t.alike([counts.missing, counts.moved, counts.match], [50_100, 1, 1])
})

test('names are paired by their bytes', NEEDS.anyName, async (t) => {
  const source = folder(t, { café: 'same' })
  mkdirSync(latin1(`${source}/\xff`))
  for (const name of ['caf\xe9', 'caf\xe8', '\xff/a'])
    writeFileSync(latin1(`${source}/${name}`), 'same')
  const catalog = Buffer.concat([
    latin1(list({ 'caf\xe9': 'same', 'caf\xe8': 'same', '\xff/a': 'same' })),
    Buffer.from(list({ café: 'same' }))
  ])
  t.is((await outcome(source, catalog, { strict: true })).ok, true)

  writeFileSync(latin1(`${source}/\xff/a`), 'rot!')
  rmSync(latin1(`${source}/caf\xe9`))
  const lines = ['match cafè', 'match café', 'mismatch ÿ/a']
  t.alike((await outcome(source, catalog, IGNORING)).lines, lines)
  t.alike((await outcome(source, catalog)).lines, [...lines, 'missing café'])
  const table = latin1(`name,sha1\n\xff/a,${sha1('same')}\n`)
  t.is((await outcome(source, table, IGNORING)).counts.mismatch, 1)

  const added = await all(importPaths((await setup(t)).drive, [source]))
  t.is(added.filter(({ error }) => error?.code === 'INVALID_NAME').length, 2, 'add refuses them')
})

test('--ignore-missing excuses only what is surely absent', async (t) => {
  const root = folder(t, { 'in/ok': '1', 'in/v2/a': 'rot', 'in/file': '', 'out/a': 'rot' })
  const source = join(root, 'in')
  mkdirSync(join(source, 'hollow'))
  const links = { current: 'v2', full: join(source, 'v2'), up: '..', away: '../out', loop: 'loop' }
  for (const [name, target] of HAS.symlinks ? Object.entries(links) : [])
    symlinkSync(target, join(source, name))
  const expected = {
    'current/a': 'mismatch',
    'full/a': 'mismatch',
    'up/in/v2/a': 'mismatch',
    '../in/v2/a': 'mismatch',
    'hollow/../v2/a': 'mismatch',
    [join(source, 'v2/a')]: 'mismatch',
    'away/a': 'unchecked',
    'loop/a': 'unchecked',
    'file/a': 'unchecked',
    hollow: 'unchecked',
    v2: 'unchecked',
    'current/gone': undefined,
    '../out/a': undefined
  }
  for (const [path, status] of Object.entries(expected)) {
    if (!HAS.symlinks && path.split('/')[0] in links) continue
    const { results } = await outcome(source, list({ ok: '1', [path]: 'good' }), IGNORING)
    t.is(
      results.find((result) => result.path === path && result.status !== 'extra')?.status,
      status,
      path
    )
  }
  const nameless = await outcome(source, `${list({ ok: '1' })}${sha1('good')}\n`, IGNORING)
  t.is(nameless.counts.unchecked, 1, 'a digest without a name')
})

test('the code page is the one that fits the names', async (t) => {
  const names = {
    'windows-1251': ['Отчёт.txt', 'папка/файл'],
    'koi8-r': ['Отчёт.txt', 'папка/файл'],
    // The second is valid UTF-8 by accident.
    cp866: ['Отчёт.txt', 'раз'],
    // The second byte of 表 is a backslash.
    shift_jis: ['表.txt', '日本語/ソフト'],
    'euc-jp': ['表.txt', '日本語/ソフト'],
    gbk: ['报告.txt', '文件'],
    big5: ['報告.txt', '許功蓋'],
    'euc-kr': ['보고서.txt', '한글'],
    cp437: ['Größe.txt', 'café']
  }
  for (const [page, [a, b]] of Object.entries(names)) {
    const source = folder(t, { [a]: '1', [b]: 'rot' })
    const texts = [list({ [a]: '1', [b]: '2' }), `path,md5\n${a},${md5('1')}\n${b},${md5('2')}\n`]
    for (const text of texts) {
      const { lines, notes } = await outcome(source, iconv.encode(text, page), IGNORING)
      t.alike([lines, notes.join().includes(page)], [[`match ${a}`, `mismatch ${b}`], true], page)
    }
  }
})

test("a bag's manifest is percent-encoded", async (t) => {
  const bag = join(folder(t), 'bag')
  const { drive } = await setup(t, { files: { 'k%0A1': '1', 'a%': '3', 'a%25': '4' } })
  if (HAS.anyName) await drive.put('/k\n1', '2')
  await createBag(drive, bag)
  const { ok, counts } = await finished(check(bag, join(bag, 'manifest-sha512.txt')))
  t.alike([ok, counts.match], [true, HAS.anyName ? 4 : 3])
  const old = folder(t, { 'data/a%25': '1', 'manifest-md5.txt': list({ 'data/a%25': '1' }, md5) })
  t.alike((await finished(check(old, join(old, 'manifest-md5.txt')))).lines, ['match data/a%25'])
})

test("a store's own damage is passed on", async (t) => {
  const statuses = { HASH_MISMATCH: 'mismatch', IO_ERROR: 'unchecked', STORE_DAMAGED: 'unchecked' }
  for (const [code, status] of Object.entries(statuses)) {
    const digest = () => Promise.reject(new HashesError(code, 'has rotted', { damaged: true }))
    const inventory = await Inventory.of([[{ path: 'a', size: 1, recorded: {}, digest }]], {})
    const comparer = new Comparer(inventory, new Guesses(() => {}))
    const result = await comparer.compare(
      { path: 'a', hashes: { md5: md5('a') } },
      inventory.item(0)
    )
    t.alike([result.status, result.damaged], [status, true], code)
  }
})

onBoth('a digest listed twice needs two files', { one: 'same', c: '1' }, async (t, source) => {
  const nameless = (digest, ...contents) => contents.map((text) => `${digest(text)}\n`).join('')
  const twice = nameless(sha1, 'same', '1', 'same')
  const { ok, results } = await outcome(source, twice)
  const missing = results.filter(({ status }) => status === 'missing')
  t.alike([ok, missing.map(({ copyAt }) => copyAt)], [false, ['one']])
  t.is((await outcome(source, twice, IGNORING)).counts.unchecked, 1, 'it may be damaged')

  const lists = [md5, sha256, sha256].map((digest) => nameless(digest, 'same', '1'))
  const several = await outcome(source, [...lists, list({ one: 'same' })])
  t.alike([several.ok, several.counts.match], [true, 7], 'other lists may have the same file')
})

onBoth('a lost folder is missing by any algorithm', { one: 'same' }, async (t, source) => {
  const [lost, kept] = [list({ 'backup/one': 'same' }, md5), list({ one: 'same' }, sha256)]
  for (const catalogs of [
    [lost, kept],
    [kept, lost]
  ])
    t.alike((await outcome(source, catalogs)).lines, ['match one', 'missing backup/one'])
  const alike = [md5, sha256].map((digest) => list({ 'release/one': 'same' }, digest))
  t.ok((await outcome(source, alike)).ok, 'two lists may have the same wrapping folder')
})
