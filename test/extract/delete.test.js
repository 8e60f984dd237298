// A folder of plain files that follows a drive.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { extract, importPaths, prune } from '../../dist/index.js'
import { all, contents, fails, folder, MiB, noise, SEED, setup, statuses } from '../helpers.js'
import { inPlace } from '../in-place/folders.js'
import { add, copyOf, newStore, tamper } from '../store/stores.js'
import { NEEDS } from '../tools.js'

const follow = (drive, out, options) => statuses(extract(drive, out, { delete: true, ...options }))
const become = (t, drive, files) => all(importPaths(drive, folder(t, files), { delete: true }))

async function extracted(t, files) {
  const [{ drive }, out] = [await setup(t), folder(t)]
  await become(t, drive, files)
  await all(extract(drive, out))
  return { drive, out }
}

test('only what the drive once had at a path goes, with the folders that this empties', async (t) => {
  const { drive, out } = await extracted(t, {
    stays: 's',
    'd/e/gone': 'g',
    edited: 'e',
    old: 'o',
    mine: 'm'
  })
  await become(t, drive, { stays: 's', old: 'new', mine: 'theirs' })
  const own = { edited: 'E', mine: 'M', stranger: 'g', '.DS_Store': '' }
  for (const [name, text] of Object.entries(own)) writeFileSync(join(out, name), text)
  mkdirSync(join(out, 'empty'))
  const expected = {
    '/stays': 'unchanged',
    '/mine': 'failed',
    '/old': 'failed',
    '/d/e/gone': 'removed',
    '/edited': 'kept',
    '/stranger': 'kept'
  }
  const before = contents(out)
  t.alike(await follow(drive, out, { dryRun: true }), expected)
  t.alike(contents(out), before)
  t.alike(await follow(drive, out), expected)
  t.alike(contents(out), { ...own, stays: 's', old: 'o' })
  t.alike([existsSync(join(out, 'd')), existsSync(join(out, 'empty'))], [false, true])
})

test('a file stays while its new name cannot be extracted', async (t) => {
  const { drive, out } = await extracted(t, { rotten: 'r', blocked: 'b', nested: 'n' })
  await become(t, drive, { rotten: 'edited', blocked: 'b', nested: 'n' })
  await become(t, drive, { r2: 'edited', b2: 'b', 'nested/nested': 'n' })
  writeFileSync(join(out, 'b2'), "a stranger's")
  for (const path of ['/r2', '/nested/nested'])
    await tamper(drive.blobs.core, (await drive.entry(path)).value.blob.blockOffset)
  const before = contents(out)
  const results = await follow(drive, out)
  t.alike([results['/rotten'], results['/blocked'], results['/nested']], ['kept', 'kept', 'kept'])
  t.alike(contents(out), before)
})

test('a takedown reaches the folder after the prune, and "path" bounds what may go', async (t) => {
  const [store, out] = [newStore(t), folder(t)]
  await add(store, folder(t, { 'a/1': '1', 'a/2': '2', 'b/3': '3', 'c/4': '4' }))
  await all(extract(store, out))
  await add(store, folder(t, { 'a/1': '1', 'c/4': '4' }), { delete: true })
  await all(prune(store, { all: true }))
  t.alike(await follow(store, out, { path: ['/a', '/c'] }), {
    '/a/1': 'unchanged',
    '/c/4': 'unchanged',
    '/a/2': 'removed'
  })
  t.alike(await follow(store, join(out, 'b'), { path: '/b' }), { '/b/3': 'removed' })
})

test('nothing is removed through a link, and a withdrawn link goes', NEEDS.symlinks, async (t) => {
  const { drive, out } = await extracted(t, { 'd/gone': 'g', stays: 's' })
  await drive.symlink('/link', 'stays')
  await all(extract(drive, out))
  await become(t, drive, { stays: 's' })
  const elsewhere = join(folder(t), 'd')
  renameSync(join(out, 'd'), elsewhere)
  symlinkSync(elsewhere, join(out, 'd'))
  t.alike(await follow(drive, out), { '/stays': 'unchanged', '/d': 'kept', '/link': 'removed' })
  t.alike([readdirSync(elsewhere), lstatSync(join(out, 'stays')).isFile()], [['gone'], true])
})

test('a folder that is kept in place is refused, by a copy of the store too', async (t) => {
  const { store, source } = await inPlace(t)
  for (const from of [store, copyOf(t, store)])
    for (const out of [source, join(source, 'd')])
      await fails(t, 'INVALID_ARGUMENT', follow(from, out))
  renameSync(source, `${source}.moved`)
  await fails(t, 'IO_ERROR', follow(store, `${source}.moved`))
  renameSync(`${source}.moved`, source)
})

test('whatever the drive becomes, one run makes the folder the same, as a dry run foretells', async (t) => {
  const isFolderOf = (a, b) => b.startsWith(`${a}/`)
  const trees = fc
    .dictionary(
      fc.constantFrom('a', 'b', 'a/a', 'a/b', 'b/a/a'),
      fc.constantFrom('1', '2', '3', ''),
      { minKeys: 1, noNullPrototype: true }
    )
    .filter(
      (tree) => !Object.keys(tree).some((a) => Object.keys(tree).some((b) => isFolderOf(a, b)))
    )
  const property = fc.asyncProperty(trees, trees, async (first, second) => {
    const { drive, out } = await extracted(t, first)
    await all(importPaths(drive, folder(t, second), { delete: true, checksum: true }))
    const foretold = await follow(drive, out, { dryRun: true, force: true })
    t.alike(await follow(drive, out, { force: true }), foretold)
    return t.alike(contents(out), contents(folder(t, second)))
  })
  await fc.assert(property, { seed: SEED, numRuns: Number(process.env.RUNS ?? 25) })
})

test('the path of one file leaves the rest of the folder unseen', async (t) => {
  const { drive, out } = await extracted(t, { a: '1', b: '2', c: '3' })
  await become(t, drive, { a: '1' })
  t.alike(await follow(drive, out, { path: '/a' }), { '/a': 'unchanged' })
  t.alike(await follow(drive, out, { path: '/b' }), { '/b': 'removed' })
})

test('a dry run makes no folder', async (t) => {
  const [{ drive }, out] = [await setup(t, { files: { '/d/a': '1' } }), join(folder(t), 'out')]
  t.alike(await follow(drive, out, { dryRun: true }), { '/d/a': 'written' })
  t.absent(existsSync(out))
})

test('"sparse" leaves zeros as holes, wherever they lie', NEEDS.linux, async (t) => {
  const zeros = (size) => Buffer.alloc(size)
  const files = {
    '/image': Buffer.concat([
      zeros(3 * MiB + 5),
      noise(5000),
      zeros(MiB),
      noise(1),
      zeros(2 * MiB + 7)
    ]),
    '/small': zeros(300_000),
    '/dense': noise(70_000)
  }
  const [{ drive }, out] = [await setup(t, { files }), folder(t)]
  await all(extract(drive, out, { sparse: true }))
  for (const [name, bytes] of Object.entries(contents(out, null))) {
    t.ok(bytes.equals(files[`/${name}`]), name)
    t.ok(statSync(join(out, name)).blocks * 512 < 100_000, name)
  }
})
