// Names that some disks cannot hold or tell apart. Each test asks the temporary folder's disk what to expect.
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { check, createBag, extract, findDuplicates } from '../../dist/index.js'
import { all, contents, fails, file, folder, SEED, setup, sha256, statuses } from '../helpers.js'
import { add, newStore, pathsIn } from '../store/stores.js'
import { ON_WINDOWS } from '../tools.js'

const areTwins = (t, name, other) => existsSync(join(folder(t, { [name]: '' }), other))

function holds(t, name) {
  try {
    return !ON_WINDOWS && readdirSync(folder(t, { [name]: '' }))[0] === name
  } catch {
    return false
  }
}

const driveOf = async (t, paths) =>
  (await setup(t, { files: Object.fromEntries(paths.map((path) => [path, path])) })).drive

const PAIRS = [
  ['README', 'readme'],
  ['Docs/a', 'docs/a'],
  ['e\u0301', 'é'],
  ['É', 'é']
]

test('of two entries that land on one file, the second fails and names the first', async (t) => {
  for (const [first, second] of PAIRS) {
    const drive = await driveOf(t, [`/${first}`, `/${second}`])
    const [out, twins] = [folder(t), areTwins(t, first, second)]
    for (const force of [false, true, true]) {
      const [, { status, reason }] = await all(extract(drive, out, { force }))
      t.is(status === 'failed', twins, `${second} after ${first}`)
      if (twins) t.ok(reason.includes(join(out, first)), reason)
      t.is(readFileSync(join(out, first), 'utf8'), `/${first}`)
    }
    if (twins) await fails(t, 'FILE_EXISTS', createBag(drive, join(folder(t), 'bag')))
  }
})

test('extract with delete knows a file by any name that the disk takes for its own', async (t) => {
  const follow = (from, out, options) => statuses(extract(from, out, { delete: true, ...options }))
  const [drive, out] = [await driveOf(t, ['/Maps/stays', '/Maps/goes']), folder(t)]
  await follow(drive, out)
  for (const path of ['/Maps/stays', '/Maps/goes']) await drive.del(path)
  await drive.put('/maps/stays', 'other content')
  await drive.put('/maps/later', 'later')
  await follow(drive, out)
  await drive.del('/maps/later')
  t.is((await follow(drive, out))['/maps/later'], 'removed')
  const twins = areTwins(t, 'a', 'A')
  t.alike(Object.values(contents(out)), [twins ? '/Maps/stays' : 'other content'])
  if (!twins) return

  const both = await driveOf(t, ['/A', '/a'])
  t.alike(await follow(both, folder(t), { force: true }), { '/A': 'written', '/a': 'failed' })
  const [store, root] = [newStore(t), folder(t, { 'photos/p': 'p' })]
  await add(store, join(root, 'photos'), { inPlace: true })
  await fails(t, 'INVALID_ARGUMENT', follow(store, join(root, 'PHOTOS')))
})

test('folders that differ only in case keep the files of both', async (t) => {
  const out = folder(t)
  const results = await statuses(extract(await driveOf(t, ['/Docs/a', '/docs/b']), out))
  t.alike(Object.values(results), ['written', 'written'])
  t.alike(Object.values(contents(out)), ['/Docs/a', '/docs/b'])
})

test('of twins in folders that are twins, the first always gets the name', async (t) => {
  const firsts = [...Array(30).keys()].flatMap((at) => [`/${at}/Dir/x`, `/${at}/Dir/s/y`])
  const drive = await driveOf(t, [...firsts, ...firsts.map((path) => path.toLowerCase())])
  const out = folder(t)
  for (const force of [false, true, true]) {
    await all(extract(drive, out, { force }))
    t.alike(
      firsts.map((path) => readFileSync(join(out, path), 'utf8')),
      firsts
    )
  }
})

test('a name that the disk cannot hold fails for that reason, or is renamed', async (t) => {
  const renamed = {
    'what?.txt': 'what%3F.txt',
    'aux.txt': '%61ux.txt',
    'end.': 'end%2E',
    'a:b': 'a%3Ab'
  }
  for (const [name, portable] of Object.entries(renamed)) {
    const [drive, out] = [await driveOf(t, [`/${name}`]), folder(t)]
    const [{ status, reason }] = await all(extract(drive, out))
    if (holds(t, name)) {
      t.is(status, 'written', name)
      continue
    }
    t.ok(/cannot hold a name.*--rename/.test(reason), reason)
    const [{ savedAs }] = await all(extract(drive, out, { rename: true }))
    t.alike([savedAs, readFileSync(savedAs, 'utf8')], [join(out, portable), `/${name}`])
  }
})

test('with rename, every file comes out under a name of its own, and the same again', async (t) => {
  const name = fc.constantFrom(
    'a',
    'A',
    'a (2)',
    'é',
    'e\u0301',
    'a?',
    'a%3F',
    'a.',
    'nul',
    'x'.repeat(256)
  )
  const path = fc
    .tuple(fc.constantFrom('', '/D', '/d', '/d?'), name)
    .map((parts) => parts.join('/'))
  const property = fc.asyncProperty(fc.uniqueArray(path, { minLength: 6 }), async (paths) => {
    const [drive, out] = [await driveOf(t, paths), folder(t)]
    for (const expected of ['written', 'unchanged']) {
      const results = await all(extract(drive, out, { rename: true, force: true }))
      t.alike(
        results.filter(({ status }) => status !== expected),
        []
      )
      t.alike(Object.values(contents(out)).sort(), paths.toSorted())
    }
  })
  await fc.assert(property, { seed: SEED, numRuns: 6 })
})

test('after a rename in case alone, delete keeps only the new names', async (t) => {
  const [store, source] = [newStore(t), folder(t, { 'photo.jpg': 'old', 'trip/x': 'x' })]
  await add(store, source)
  for (const [from, to] of [
    ['photo.jpg', 'Photo.JPG'],
    ['trip', 'Trip']
  ]) {
    renameSync(join(source, from), join(source, 'between'))
    renameSync(join(source, 'between'), join(source, to))
  }
  await add(store, source, { delete: true })
  t.alike(
    await pathsIn(store),
    Object.keys(contents(source)).map((path) => `/${path}`)
  )
})

test('a path that is typed in another case leads to the same files', async (t) => {
  const root = folder(t, { 'photos/a': 'a', 'photos/private/b': 'b' })
  const typed = (path) => join(root, areTwins(t, 'a', 'A') ? path.toUpperCase() : path)
  const photos = join(root, 'photos')
  t.alike((await findDuplicates([photos, typed('photos')])).groups, [])
  await fails(t, 'INVALID_ARGUMENT', createBag(photos, typed('photos/bag')))

  const exclude = [typed('photos/private')]
  t.alike(await statuses(await add(join(root, 'store'), photos, { exclude })), { '/a': 'added' })
  t.is((await add(typed('store'), folder(t, { c: 'c' })))[0].status, 'added', 'it is no copy')
})

test('a name that leads into the folder from outside is never excused', async (t) => {
  const source = join(folder(t, { 'in/sub/a': 'evil', 'in/b': 'b' }), 'in')
  const full = join(source, 'sub/a')
  const onWindows = [full.replaceAll('\\', '/'), full.slice(2), `\\\\?\\${full}`]
  for (const name of [full, full.toUpperCase(), '../IN/sub/a', ...(ON_WINDOWS ? onWindows : [])]) {
    const list = file(t, 'SUMS', `${sha256('b')}  b\n${sha256('good')}  ${name}\n`)
    const results = await statuses(check(source, list, { ignoreMissing: true }))
    t.alike(results, { b: 'match', [name]: 'mismatch' }, name)
  }
})

test('a record is compared with the one file that differs from it only in case', async (t) => {
  const source = folder(t, { 'sub/disk.iso': 'good', b: 'b' })
  const listOf = (...names) =>
    file(
      t,
      'SUMS',
      `${sha256('b')}  b\n${names.map((name) => `${sha256('good')}  ${name}\n`).join('')}`
    )
  const checked = (list) => statuses(check(source, list, { ignoreMissing: true }))
  t.alike(await checked(listOf('SUB/DISK.ISO')), { b: 'match', 'SUB/DISK.ISO': 'moved' })
  t.is((await checked(listOf('SUB/DISK.ISO', 'sub/disk.iso')))['SUB/DISK.ISO'], 'unchecked')
  writeFileSync(join(source, 'sub/disk.iso'), 'evil')
  t.alike(await checked(listOf('SUB/DISK.ISO')), { b: 'match', 'SUB/DISK.ISO': 'mismatch' })
})
