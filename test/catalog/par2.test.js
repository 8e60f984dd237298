import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import test from 'brittle'
import iconv from 'iconv-lite'
import { readCatalog } from '../../dist/index.js'
import { outcome } from '../check/outcome.js'
import { all, folder, md5, noise } from '../helpers.js'
import { lacks } from '../tools.js'
import { packet, parity, raw } from './binary-samples.js'

const FILES = { a: noise(20_000), 'd/b': 'beta' }
const INTACT = ['match a', 'match d/b']
const lines = async (source, packets) => (await outcome(source, [Buffer.concat(packets)])).lines
const flipped = (bytes, at) => bytes.map((byte, index) => (index === at ? byte ^ 0x40 : byte))

test('packets repeat, come in any order and may be damaged', async (t) => {
  const source = folder(t, FILES)
  const [a, b, main] = parity(FILES)
  t.alike(await lines(source, [main, b, a, b, main]), INTACT)
  t.alike(await lines(source, [gzipSync(Buffer.concat([a, b, main]))]), INTACT)
  for (const at of [9, 12, 20, 85, a.length - 4]) {
    t.alike(await lines(source, [flipped(a, at), b, main, a]), INTACT, 'a good copy is used')
    t.absent((await outcome(source, [Buffer.concat([flipped(a, at), b, main])])).ok)
  }
  t.alike(await lines(source, [a, b]), [...INTACT, 'unchecked '], 'no main packet')

  const foreign = packet('RecvSlic', parity({ other: 'x' }, undefined, 'another set'))
  t.alike(await lines(source, [a, foreign, b, main]), INTACT, 'a set inside recovery data')
})

test('backslashes, a legacy encoding and Unicode names', async (t) => {
  const files = { '写真/表.txt': 'x' }
  const source = folder(t, files)
  const legacy = parity(files, (path) => iconv.encode(path.replace('/', '\\'), 'shift_jis'))
  t.alike(await lines(source, legacy), ['match 写真\\表.txt'])
  const [path] = Object.keys(files)
  const unicode = packet('UniFileN', [raw('md5', path), Buffer.from(path, 'utf16le')])
  t.alike(await lines(source, [unicode, ...parity(files, () => Buffer.from('?'))]), [
    `match ${path}`
  ])
})

test('every file that par2 makes', { skip: lacks('par2') }, async (t) => {
  const files = { 'a.bin': FILES.a, 'dir/b.txt': 'beta' }
  const cwd = folder(t, files)
  spawnSync('par2', ['create', '-n2', '-b20', '-r20', 'set.par2', ...Object.keys(files)], { cwd })
  const made = readdirSync(cwd).filter((name) => name.endsWith('.par2'))
  t.is(made.length, 3)
  for (const name of made) {
    const rows = await all(readCatalog(join(cwd, name)))
    t.alike(
      rows.map(({ path, size, hashes }) => [path, size, hashes.md5]),
      Object.entries(files).map(([path, content]) => [path, content.length, md5(content)])
    )
  }
})
