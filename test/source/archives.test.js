import { spawnSync } from 'node:child_process'
import { readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import { zipSync } from 'fflate'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { check, createBag, manifest, validateBag } from '../../dist/index.js'
import { openZip } from '../../dist/source/zip/zip.js'
import { crc } from '../catalog/samples.js'
import { list } from '../check/lists.js'
import { onBoth, outcome } from '../check/outcome.js'
import {
  all,
  contents,
  statuses,
  fails,
  file,
  folder,
  metadataOnly,
  MiB,
  noise,
  SEED,
  setup
} from '../helpers.js'
import { HAS, lacks } from '../tools.js'

const ARCHIVES = { archives: true, strict: true }
const MEMBERS = { a: 'alpha'.repeat(50), 'd/é': noise(200_000), empty: '' }
const under = (prefix, files) =>
  Object.fromEntries(Object.entries(files).map(([path, content]) => [prefix + path, content]))
const zip = (files, options) =>
  Buffer.from(
    zipSync(
      Object.fromEntries(
        Object.entries(files).map(([path, content]) => [path, Buffer.from(content)])
      ),
      options
    )
  )
const lines = async (source, text, options) =>
  (await outcome(source, text, { ...ARCHIVES, ...options })).lines
/** A field of the first entry in the central directory, by its offset. */
const central = (bytes, offset) => bytes.indexOf('PK\x01\x02') + offset
const GAME = zip(MEMBERS)

onBoth('a zip is a folder, under either name', { 'Game.zip': GAME, b: 'b' }, async (t, source) => {
  for (const prefix of ['Game.zip/', 'Game/']) {
    const { ok, counts } = await outcome(
      source,
      list({ ...under(prefix, MEMBERS), b: 'b' }),
      ARCHIVES
    )
    t.alike([ok, counts.match], [true, 4], prefix)
  }
  t.ok((await outcome(source, list({ 'Game.zip': GAME, b: 'b' }), ARCHIVES)).ok, 'or listed whole')
  t.alike(
    await lines(source, list({ 'Game/a': 'other', 'Game/gone': 'x', 'Game/empty': '', b: 'b' })),
    ['extra Game.zip/d/é', 'match Game/empty', 'match b', 'mismatch Game/a', 'missing Game/gone']
  )
  const text = await all(manifest(source, { format: 'gnu', hashes: ['sha1'], archives: true }))
  t.is(text.join(''), list({ ...under('Game.zip/', MEMBERS), b: 'b' }))
  t.is((await outcome(source, list(under('Game/', MEMBERS)))).counts.missing, 3, 'only when asked')
})

test("a zip's CRC and size are claims", async (t) => {
  const stored = zip({ a: 'alpha' }, { level: 0 })
  stored[stored.indexOf('alpha')] ^= 1
  t.alike(await lines(folder(t, { 'z.zip': stored }), `; sfv\nz/a ${crc('alpha')}\n`), [
    'mismatch z/a'
  ])

  const longer = zip({ a: 'alpha and more' })
  longer.writeUInt32LE(parseInt(crc('alpha'), 16), central(longer, 16))
  longer.writeUInt32LE(5, central(longer, 24))
  t.alike(await lines(folder(t, { 'z.zip': longer }), list({ 'z/a': 'alpha' })), ['mismatch z/a'])
})

test('a zip is closed by the time that a reader has left its member', async (t) => {
  const bytes = zip({ a: noise(200_000) })
  let open = 0
  async function* read({ span: { start, length } }) {
    open++
    try {
      yield bytes.subarray(start, start + length)
    } finally {
      await sleep(20)
      open--
    }
  }
  const opened = await openZip({ location: 'z.zip', size: bytes.length, read })
  for await (const chunk of opened.members((name) => name)[0].read()) if (chunk) break
  t.is(open, 0)
})

test('what cannot be read is unchecked, and is never excused', async (t) => {
  const altered = (offset, value) => {
    const bytes = zip({ a: 'alpha' })
    bytes.writeUInt16LE(value, central(bytes, offset))
    return bytes
  }
  const twice = Buffer.from(
    zip({ a: 'alpha', '?': 'other' })
      .toString('latin1')
      .replace(/\?(?=PK\cE)/, 'a'),
    'latin1'
  )
  const zips = {
    encrypted: altered(8, 1),
    lzma: altered(10, 14),
    cut: GAME.subarray(0, -30),
    twice
  }
  const text = list({ 'z/a': 'alpha' })
  for (const [name, bytes] of Object.entries(zips)) {
    const root = folder(t, { 'z.zip': bytes })
    t.alike(await lines(root, text, { ignoreMissing: true }), ['unchecked z/a'], name)
    await t.exception(all(manifest(root, { format: 'gnu', archives: true })), name)
  }
  const { plain } = await setup(t, { files: { 'z.zip': zip({ a: 'alpha' }) } })
  t.alike(await lines((await metadataOnly(t, plain)).drive, text), ['unchecked z/a'])
})

test('no name leads outside, and a bomb costs only its own records', async (t) => {
  const root = folder(t, { 'z.zip': zip({ '../a': 'a', '/b': 'b' }) })
  t.alike((await lines(root, list({ a: 'a', b: 'b' }))).slice(-2), ['missing a', 'unchecked b'])
  await fails(t, 'INVALID_NAME', all(manifest(root, { format: 'gnu', archives: true })))
  const bomb = zip({ a: 'a' })
  bomb.writeUInt32LE(40 * MiB, central(bomb, 24))
  const zips = folder(t, { 'z.zip': bomb, 'y.zip': zip({ b: 'b' }) })
  if (HAS.symlinks) symlinkSync(file(t, 'far.zip', GAME), join(zips, 'x.zip'))
  t.alike(
    await lines(zips, list({ 'z/a': 'a', 'y/b': 'b', 'x/c': 'c' }), { ignoreMissing: true }),
    ['match y/b', ...(HAS.symlinks ? ['unchecked x/c'] : []), 'unchecked z/a']
  )
  await fails(t, 'LIMIT_EXCEEDED', validateBag(join(zips, 'z.zip')))
})

test('Zip64 and a password, as Info-ZIP writes them', { skip: lacks('zip') }, async (t) => {
  const cwd = folder(t, MEMBERS)
  const made = (...flags) => {
    const path = join(folder(t), 'z.zip')
    spawnSync('zip', ['-r', ...flags, path, '.'], { cwd })
    return path
  }
  const large = made('-fz')
  t.ok(readFileSync(large).includes('PK\x06\x06'))
  t.ok((await outcome(large, list(MEMBERS), ARCHIVES)).ok)
  t.is((await outcome(made('-P', 'secret'), list(MEMBERS), ARCHIVES)).counts.unchecked, 3)
})

test('a zipped bag', async (t) => {
  const bag = join(folder(t), 'bag')
  await createBag(folder(t, MEMBERS), bag)
  const files = contents(bag, null)
  async function errors(members) {
    const { findings } = await validateBag(file(t, 'bag.zip', zip(members)))
    return [...new Set(findings.filter(({ level }) => level === 'error').map(({ path }) => path))]
  }
  t.alike(await errors(files), [])
  t.alike(await errors({ ...under('bag/', files), '__MACOSX/bag/._bagit.txt': 'x' }), [])
  t.alike(await errors(under('bag/', { ...files, 'data/a': 'Alpha'.repeat(50) })), ['data/a'])
  t.alike(await errors({ ...under('bag/', files), 'other/a': 'x' }), ['other/a'])
  t.alike(await errors(under('bag/', { ...files, '../../x': 'x' })), ['../../x'])
  t.alike(await errors({ a: 'a' }), ['bagit.txt'])
  await fails(t, 'INVALID_ARGUMENT', validateBag(file(t, 'bag.tar', 'no zip')))
})

/** A zip as an old Windows tool writes it: each name is in `page`, and no flag says so. */
function legacyZip(files, page) {
  const raw = Object.keys(files).map((name) => iconv.encode(name, page).toString('latin1'))
  const stand = raw.map(({ length }, index) => String.fromCharCode(65 + index).padEnd(length, '~'))
  const members = Object.values(files).map((content, index) => [stand[index], content])
  let text = zip(Object.fromEntries(members), { level: 0 }).toString('latin1')
  for (const [index, name] of raw.entries()) text = text.replaceAll(stand[index], () => name)
  return Buffer.from(text, 'latin1')
}

test("names in a code page are read by the catalog's names", async (t) => {
  const names = {
    cp866: ['папка/а.txt', 'папка/р.txt'],
    cp737: ['αβγ.txt', 'δεζ.txt'],
    shift_jis: ['資料/ソフト.txt', '資料/一覧表'],
    gbk: ['目录.txt', '文件/说明.txt']
  }
  for (const [page, [sound, rotten]] of Object.entries(names)) {
    const text = list({ [sound]: 'one', [rotten]: 'two', 'gône.txt': 'three' })
    for (const wrapper of ['', `${sound.slice(0, 2)}x/`]) {
      const members = under(wrapper, { [sound]: 'one', [rotten]: 'TWO' })
      t.alike(
        await lines(file(t, 'z.zip', legacyZip(members, page)), text, { ignoreMissing: true }),
        [`match ${sound}`, `mismatch ${rotten}`],
        `${page} in "${wrapper}"`
      )
    }
  }
  const odd = file(t, 'z.zip', legacyZip({ 'ანი.txt': 'ONE', plain: 'two' }, 'georgianps'))
  const text = list({ 'ანი.txt': 'one', plain: 'two', gone: 'three' })
  t.alike((await lines(odd, text, { ignoreMissing: true })).slice(1), [
    'match plain',
    'unchecked ანი.txt'
  ])
})

test('a zipped bag with names in a code page, and folders without a slash', async (t) => {
  const bag = join(folder(t), 'bag')
  await createBag(folder(t, { 'мир.txt': 'one' }), bag)
  const files = under('сумка/', contents(bag, null))
  const paths = async (bytes) =>
    (await validateBag(file(t, 'bag.zip', bytes))).findings.map(({ path }) => path)
  t.alike(await paths(legacyZip(files, 'cp866')), [])
  const rotten = legacyZip({ ...files, 'сумка/data/мир.txt': 'ONE' }, 'cp866')
  t.alike([...new Set(await paths(rotten))], ['data/мир.txt'])
  const members = Object.entries(files).map(([path, bytes]) => [path, Buffer.from(bytes)])
  for (const marks of [{ attrs: 0x10 }, { os: 3, attrs: 0o40755 << 16 }]) {
    const marked = { 'сумка/data': [new Uint8Array(), marks], ...Object.fromEntries(members) }
    t.alike(await paths(zipSync(marked)), [])
  }
})

test("the Finder's extras do not hide a zip's one folder", async (t) => {
  const members = { 'set/a': 'a', 'set/b': 'B', '__MACOSX/set/._a': 'fork', '.DS_Store': 'view' }
  const found = await lines(file(t, 'z.zip', zip(members)), list({ a: 'a', b: 'b' }))
  t.alike(found.slice(2), ['match a', 'mismatch b'])
})

test('bytes around a zip, beside unzip', { skip: lacks('zip') || lacks('unzip') }, async (t) => {
  const cwd = folder(t, { a: 'alpha' })
  const zips = [[], ['-fz'], ['-z']].map((flags, index) => {
    spawnSync('zip', [...flags, `${index}.zip`, 'a'], { cwd, input: 'a comment' })
    return readFileSync(join(cwd, `${index}.zip`))
  })
  const around = fc.uint8Array({ maxLength: 300, size: 'max' })
  const property = fc.asyncProperty(around, fc.constantFrom(...zips), around, async (...parts) => {
    const path = file(t, 'z.zip', Buffer.concat(parts))
    const alpha = spawnSync('unzip', ['-p', path, 'a']).stdout.toString()
    return alpha === 'alpha' && (await outcome(path, list({ a: alpha }), ARCHIVES)).ok
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: 20 }))
})

test('a part of a zip is never taken for the whole', async (t) => {
  const undercounted = zip({ b: 'b', a: 'a' })
  undercounted.writeUInt16LE(1, undercounted.length - 12)
  const outer = zip({ a: 'a', 'inner.zip': zip({ b: 'b' }) }, { level: 0 })
  const joined = Buffer.concat([zip({ a: 'a' }), zip({ b: 'b' })])
  for (const bytes of [undercounted, outer.subarray(0, -30), joined])
    t.alike(await lines(file(t, 'z.zip', bytes), list({ a: 'a' }), { ignoreMissing: true }), [
      'unchecked a'
    ])
})

test('every member of a cut zip is unchecked, also when the zip is named directly', async (t) => {
  const files = { a: 'alpha', b: 'beta', 'c/d': 'delta' }
  const root = folder(t, { 'z.zip': zip(files).subarray(0, -30) })
  for (const source of [root, join(root, 'z.zip')]) {
    const run = check(source, Readable.from([list(files)]), { archives: true })
    t.alike(Object.values(await statuses(run)), ['unchecked', 'unchecked', 'unchecked'])
  }
})
