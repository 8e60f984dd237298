import { spawnSync } from 'node:child_process'
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import test from 'brittle'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { findByHash, readCatalog } from '../../dist/index.js'
import { onBoth, outcome } from '../check/outcome.js'
import { all, fails, folder, md5, metadataOnly, noise, SEED, setup, sha1 } from '../helpers.js'
import { cannotRun, lacks } from '../tools.js'
import { encode, raw, torrent } from './binary-samples.js'

const read = (bytes) => all(readCatalog(Readable.from([bytes])))
// In pieces of four: aaaa aabb bbbb bbcc.
const FILES = { a: 'aaaaaa', empty: '', 'd/b': 'bbbbbbbb', c: 'cc' }
const PLAIN = torrent(FILES, 4)
const wrong = async (source, bytes, options) =>
  (await outcome(source, [bytes], options)).lines.filter((line) => !line.startsWith('match'))

onBoth('version 1 is checked by its pieces', FILES, async (t, source) => {
  const { ok, counts } = await outcome(source, [PLAIN])
  t.alike([ok, counts.match], [true, 4])
})

test('a good file is not blamed for a piece that it shares', async (t) => {
  const changed = (files) => wrong(folder(t, { ...FILES, ...files }), PLAIN)
  t.alike(await changed({ a: 'Xaaaaa' }), ['mismatch a'])
  t.alike(await changed({ a: 'aaaaaX' }), ['unchecked a', 'unchecked d/b'])
  t.alike(await changed({ a: 'aaaaaaa' }), ['mismatch a', 'unchecked d/b'])
  t.alike(await changed({ empty: 'x' }), ['mismatch empty'])

  const root = folder(t, FILES)
  renameSync(join(root, 'c'), join(root, 'new'))
  t.alike(await wrong(root, PLAIN), ['moved c new'])
  writeFileSync(join(root, 'new'), 'XX')
  t.alike(await wrong(root, PLAIN), ['extra new', 'missing c', 'unchecked d/b'])
  rmSync(join(root, 'new'))
  t.alike(await wrong(root, PLAIN, { ignoreMissing: true }), ['unchecked d/b'])

  const vouched = torrent(FILES, 4, (path, bytes) => (path === 'a' ? { md5sum: md5(bytes) } : {}))
  t.alike(await wrong(folder(t, { ...FILES, 'd/b': 'Xbbbbbbb' }), vouched), ['mismatch d/b'])
})

test('any changed byte fails, and only its file is ever called a mismatch', async (t) => {
  const sizes = fc.array(fc.tuple(fc.integer({ min: 1, max: 20 }), fc.nat(9)), {
    minLength: 1,
    maxLength: 5
  })
  const property = fc.asyncProperty(sizes, fc.nat(), fc.nat(), async (layout, which, where) => {
    const files = Object.fromEntries(layout.map(([size], at) => [`f${at}`, noise(size, at)]))
    const padded = layout.flatMap(([, padding], at) => [
      [`pad${at}`, Buffer.alloc(padding)],
      [`f${at}`, files[`f${at}`]]
    ])
    const flags = (path) => (path.startsWith('pad') ? { attr: 'p' } : {})
    const bytes = torrent({ ...Object.fromEntries(padded), padEnd: '\0\0' }, 8, flags)
    if (!(await outcome(folder(t, files), [bytes])).ok) return false
    const victim = `f${which % layout.length}`
    files[victim][where % files[victim].length] ^= 1
    const { lines } = await outcome(folder(t, files), [bytes])
    const blamed = lines.filter((line) => line.startsWith('mismatch'))
    return !lines.includes(`match ${victim}`) && blamed.every((line) => line.endsWith(victim))
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: 40 }))
})

test('whole-file digests are used, in hex or raw, and padding is set aside', async (t) => {
  const files = { a: 'alpha', '.____padding_file/0': '\0\0\0', b: 'beta' }
  const keys = { a: { md5: md5('alpha'), sha1: sha1('alpha') }, b: { sha1: raw('sha1', 'beta') } }
  const [a, padding, b] = await read(torrent(files, 8, (path) => keys[path]))
  t.alike([a.hashes, padding.skipped, b.hashes], [keys.a, 'padding', { sha1: sha1('beta') }])
})

test('names in a legacy encoding', async (t) => {
  const files = { 'Привет.txt': 'hello!' }
  const bytes = torrent(files, 4, (path) => ({ path: [iconv.encode(path, 'windows-1251')] }))
  t.alike((await outcome(folder(t, files), [bytes])).lines, ['match Привет.txt'])
})

test('a drive without its content cannot be checked by pieces', async (t) => {
  const { drive } = await metadataOnly(t, (await setup(t, { files: FILES })).plain)
  t.alike(await wrong(drive, PLAIN), ['unchecked a', 'unchecked c', 'unchecked d/b'])
})

test('a damaged torrent is refused', async (t) => {
  const short = encode({
    info: { name: 'a', length: 9, 'piece length': 4, pieces: 'x'.repeat(20) }
  })
  for (const bytes of [
    PLAIN.subarray(0, -9),
    short,
    'd4:infol-3:ee',
    'd8:announce1:xe',
    'd4:infoe'
  ])
    await fails(t, 'INVALID_CATALOG', read(Buffer.from(bytes)))
  await fails(t, 'LIMIT_EXCEEDED', read(Buffer.from(`d4:info${'l'.repeat(99)}`)))
})

const LARGER = {
  'top/a': noise(70_000, 1),
  'top/d/é': noise(5, 2),
  'top/e': '',
  'top/z': noise(40_000, 3)
}
const PYTHON = '/usr/bin/python3'
const MAKE = `
import sys, libtorrent as lt
files = lt.file_storage()
lt.add_files(files, 'top')
torrent = lt.create_torrent(files, 32768, getattr(lt.create_torrent, sys.argv[1], 0))
lt.set_piece_hashes(torrent, '.')
sys.stdout.buffer.write(lt.bencode(torrent.generate()))`

test('libtorrent', { skip: cannotRun(`${PYTHON} -c 'import libtorrent'`) }, async (t) => {
  const cwd = folder(t, LARGER)
  const damaged = folder(t, { ...LARGER, 'top/a': noise(70_000, 9) })
  const { plain, drive: whole } = await setup(t, { files: LARGER, hashes: ['bittorrent-v2'] })
  const { drive } = await metadataOnly(t, plain)
  for (const kind of ['v1_only', 'v2_only', 'hybrid']) {
    const bytes = spawnSync(PYTHON, ['-c', MAKE, kind], { cwd }).stdout
    for (const source of [cwd, join(cwd, 'top')])
      t.is((await outcome(source, [bytes])).counts.match, 4, kind)
    t.ok((await wrong(damaged, bytes)).includes('mismatch a'), kind)
    if (kind === 'v1_only') continue
    const { ok, filesRead } = await outcome(drive, [bytes])
    t.alike([ok, filesRead], [true, 0], 'from recorded roots alone')
    const root = (await read(bytes)).find(({ path }) => path === 'z').hashes['bittorrent-v2']
    const found = await all(findByHash(whole, `bittorrent-v2:${root}`))
    t.alike(
      found.map(({ path }) => path),
      ['/top/z']
    )
  }
})

test('mktorrent, of one file that was then renamed', { skip: lacks('mktorrent') }, async (t) => {
  const cwd = folder(t, LARGER)
  spawnSync('mktorrent', ['-l', '15', '-o', 'a.torrent', 'top/a'], { cwd })
  const [bytes, renamed] = [readFileSync(join(cwd, 'a.torrent')), join(cwd, 'a (1)')]
  writeFileSync(renamed, LARGER['top/a'])
  t.alike(await wrong(renamed, bytes), ['moved a a (1)'])
  writeFileSync(renamed, noise(70_000, 9))
  t.alike(await wrong(renamed, bytes), ['mismatch a'])
})

test("any name can be a key of version 2's tree, but only once", async (t) => {
  const leaf = encode({ '': { length: 3, 'pieces root': raw('sha256', 'one') } }).toString('latin1')
  const tree = (...names) => {
    const entries = names.map((name) => `${name.length}:${name}${leaf}`).join('')
    return Buffer.from(`d4:infod9:file treed${entries}e4:name1:xee`, 'latin1')
  }
  const names = ['__proto__', 'café', 'constructor', 'toString']
  const root = folder(t, Object.fromEntries(names.map((name) => [name, 'ONE'])))
  t.alike(
    await wrong(root, tree(...names)),
    names.map((name) => `mismatch ${name}`)
  )
  await fails(t, 'INVALID_CATALOG', read(tree('a', 'a')))
})
