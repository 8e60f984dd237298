import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { gunzipSync, gzipSync, inflateSync } from 'node:zlib'
import test from 'brittle'
import {
  exportObjects,
  findByHash,
  importObjects,
  importPaths,
  manifest,
  ObjectFolder,
  verifyObjects
} from '../../dist/index.js'
import {
  all,
  claimOf,
  contents,
  fails,
  folder,
  md5,
  MiB,
  noise,
  script,
  setup,
  sha1,
  sha256,
  statuses
} from '../helpers.js'

const sliced = (id) => `${id.slice(0, 2)}/${id.slice(2, 4)}/${id.slice(4, 6)}/${id}`

test("the layout is Software Heritage's", async (t) => {
  const id = '34973274ccef6ab4dfaaf86599792fa9c3fe4689'
  const root = folder(t)
  const pathWith = async (slicing) => (await ObjectFolder.open(root, { slicing })).pathOf(id)
  t.is(await pathWith('0:2/2:4/4:6'), join(root, '34/97/32', id))
  t.is(await pathWith('0:1/0:5/'), join(root, '3/34973', id))
  t.is(await pathWith(''), join(root, id))
  for (const slicing of ['0:41', '2:2', '4:2', 'a:b', '3', '-1:2', '../0:2'])
    await fails(t, 'INVALID_ARGUMENT', pathWith(slicing))
  await fails(t, 'INVALID_ARGUMENT', ObjectFolder.open(root, { algorithm: 'md5' }))
  await fails(t, 'INVALID_ARGUMENT', (await ObjectFolder.open(root)).get('../../etc/passwd'))
})

for (const [compression, unpack] of [
  ['none', (bytes) => bytes],
  ['gzip', gunzipSync],
  ['zlib', inflateSync]
]) {
  test(`add, get, has, check and delete (${compression})`, async (t) => {
    const root = folder(t)
    // It looks compressed, so only its id can tell how it is stored.
    const content = gzipSync(noise(2 * MiB))
    const id = await (
      await ObjectFolder.open(root, { compression, algorithm: 'sha256', slicing: '0:1/0:5' })
    ).add(Readable.from([content]))
    const objects = await ObjectFolder.open(root)
    t.alike(
      [id, objects.algorithm, objects.slicing, objects.compression],
      [sha256(content), 'sha2-256', '0:1/0:5', compression]
    )
    t.ok(unpack(readFileSync(objects.pathOf(id))).equals(content))
    t.alike(
      [md5(await objects.get(id)), await objects.add(content), (await objects.check(id)).status],
      [md5(content), id, 'ok']
    )
    for (const other of [
      { slicing: '0:2' },
      { algorithm: 'sha1' },
      { compression: compression === 'gzip' ? 'zlib' : 'gzip' }
    ]) {
      await fails(t, 'INVALID_ARGUMENT', ObjectFolder.open(root, other))
    }

    await fails(t, 'HASH_MISMATCH', objects.add('other', { id }))
    writeFileSync(objects.pathOf(id), readFileSync(objects.pathOf(id)).subarray(0, 1000))
    await fails(t, 'HASH_MISMATCH', objects.get(id))
    await fails(t, 'OBJECT_CONFLICT', objects.add(content))
    t.alike(
      [
        await objects.delete(id),
        await objects.delete(id),
        await objects.has(id),
        await objects.get(id)
      ],
      [true, false, false, null]
    )
    t.alike([(await objects.check(id)).status, contents(root)], ['missing', {}])
  })
}

test('bz2 and lzma are named as the cause', async (t) => {
  for (const [name, start] of [
    ['bz2', 'BZh91AY'],
    ['lzma', Buffer.from('fd377a585a00', 'hex')]
  ]) {
    t.ok(
      (
        await fails(t, 'UNSUPPORTED', ObjectFolder.open(folder(t, { [sliced(sha1('x'))]: start })))
      ).message.includes(name)
    )
    await fails(t, 'UNSUPPORTED', ObjectFolder.open(folder(t), { compression: name }))
  }
})

test('the listing is in order and resumes, under any slicing', async (t) => {
  const texts = Array.from({ length: 40 }, (_, index) => `${index}`)
  const ids = texts.map(sha1).sort()
  for (const slicing of ['0:2/2:4', '0:1/0:5', '2:3/0:1', '0:1/3:4', '']) {
    const objects = await ObjectFolder.open(folder(t, { README: 'not an object' }), { slicing })
    await Promise.all(texts.map((text) => objects.add(text)))
    const pages = []
    for (let page; (page = await all(objects.list({ after: pages.at(-1), limit: 7 }))).length > 0;)
      pages.push(...page)
    t.alike([pages, (await ObjectFolder.open(objects.root)).slicing], [ids, slicing], slicing)
  }
})

test('two processes can add the same objects', async (t) => {
  const root = folder(t)
  const adder = `import { ObjectFolder } from 'hyperdrive-hashes'
    const objects = await ObjectFolder.open(process.argv[1], { compression: 'gzip' })
    for (let n = 0; n < 60; n++) await objects.add(String(n).repeat(9999))`
  t.alike(
    (await Promise.all([script(adder, root), script(adder, root)])).map(({ stderr }) => stderr),
    ['', '']
  )
  const results = await all(verifyObjects(await ObjectFolder.open(root)))
  t.alike(
    [results.filter(({ status }) => status === 'ok').length, Object.keys(contents(root)).length],
    [60, 60]
  )
})

test('a drive goes out to objects, and comes back with a catalog', async (t) => {
  const { drive, plain } = await setup(t, { files: { a: 'one', 'd/b': 'two', empty: '' } })
  const catalog = (await all(manifest(drive, { format: 'jsonl' }))).join('')
  await plain.put('/lie', Buffer.from('owt'), { metadata: claimOf('two') })
  const objects = await ObjectFolder.open(folder(t))
  t.alike(await statuses(exportObjects(drive, objects)), {
    a: 'added',
    'd/b': 'added',
    empty: 'added',
    lie: 'failed'
  })
  t.alike(
    contents(objects.root),
    Object.fromEntries(['one', 'two', ''].map((text) => [sliced(sha1(text)), text]))
  )
  t.is((await statuses(exportObjects(drive, objects))).a, 'unchanged')

  const copy = await setup(t, { files: { a: 'mine' } })
  const wrong = [
    ['gone', sha1('x'), 1],
    ['size', sha1('one'), 9],
    ['../up', sha1('one'), 3]
  ].map(([path, sha1, size]) => JSON.stringify({ path, size, hashes: { sha1 } }))
  const bring = (text, options) =>
    statuses(importObjects(objects, Readable.from([text]), copy.drive, options))
  t.alike(await bring(catalog + wrong.join('\n')), {
    a: 'failed',
    '/d/b': 'added',
    '/empty': 'added',
    gone: 'failed',
    size: 'failed',
    '../up': 'failed'
  })
  t.alike(await bring(catalog, { force: true }), {
    '/a': 'added',
    '/d/b': 'unchanged',
    '/empty': 'unchanged'
  })
  t.is((await all(manifest(copy.drive, { format: 'jsonl' }))).join(''), catalog)
})

test('verify finds damaged and misplaced objects', async (t) => {
  const root = folder(t, {
    [sliced(sha1('a'))]: 'a',
    [sliced(sha1('b'))]: 'damaged',
    [sliced(sha1('d'))]: 'd',
    [`00/00/00/${sha1('c')}`]: 'c',
    [sha1('e')]: 'e'
  })
  const results = await all(verifyObjects(await ObjectFolder.open(root)))
  t.alike(Object.fromEntries(results.map(({ id, status }) => [id, status])), {
    [sha1('a')]: 'ok',
    [sha1('b')]: 'mismatch',
    [sha1('c')]: 'unavailable',
    [sha1('d')]: 'ok',
    [sha1('e')]: 'unavailable'
  })
  for (const { status, reason, error } of results)
    t.alike([error instanceof Error, error?.reason], [status !== 'ok', reason])
})

test("an import of objects keeps the store's hashes and its rule on names", async (t) => {
  const store = join(folder(t), 'store')
  await all(importPaths(store, folder(t, { a: 'file' }), { hashes: ['md5'] }))
  const objects = await ObjectFolder.open(folder(t))
  const id = await objects.add('abc')
  const list = ['a/below', 'b', 'b/below', 'c/below', 'c', 'b'].map((path) => `${id}  ${path}\n`)
  const results = await all(importObjects(objects, Readable.from(list), store))
  t.alike(
    results.map(({ status }) => status),
    ['failed', 'added', 'failed', 'added', 'failed', 'unchanged']
  )
  t.is((await all(findByHash(store, md5('abc')))).length, 2)
})
