// Importing a folder in place, and finding it again.
import { cpSync, mkdirSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { adopt, extract, info, remove } from '../../dist/index.js'
import { all, contents, fails, folder, md5, noise, statuses } from '../helpers.js'
import { liesIn, pruned, readable } from '../prune/traces.js'
import { add, copyOf, newStore, repaired, rot, someFiles, storeOf, using } from '../store/stores.js'
import { ALL_OK, FILES, inPlace, rotFile, verdicts } from './folders.js'

const blocksIn = (store) => using(store, { readOnly: true }, ({ blobs }) => blobs.core.length)

test('it signs what an ordinary import does, and stores no content', async (t) => {
  const { store, source } = await inPlace(t)
  const stored = newStore(t)
  await add(stored, source)
  const signed = (path) =>
    using(path, { readOnly: true }, async (drive) => [
      (await all(drive.list())).map(({ key, value }) => [key, value]),
      await drive.blobs.core.treeHash()
    ])
  t.alike(await signed(store), await signed(stored))
  t.alike([liesIn(store, FILES.big), liesIn(store, FILES['d/small'])], [false, false])
  t.alike(await verdicts(store, { allBlocks: true }), ALL_OK)
})

test('later imports need no flag, and say once that replaced content is gone', async (t) => {
  const { store, source } = await inPlace(t)
  const notes = []
  for (const size of [100_000, 200_000]) {
    writeFileSync(join(source, 'big'), noise(size, 3))
    await add(store, source, { onNote: (note) => notes.push(note) })
  }
  t.alike([notes.length, liesIn(store, noise(200_000, 3))], [1, false])
  t.alike(await verdicts(store, { allBlocks: true }), ALL_OK)
  const { damaged } = await fails(t, 'BLOCK_NOT_AVAILABLE', readable(store, 2))
  t.absent(damaged)
})

test('a file that is renamed, put back or copied in gets no new blocks', async (t) => {
  const { store, source } = await inPlace(t)
  const blocks = await blocksIn(store)
  renameSync(join(source, 'big'), join(source, 'renamed'))
  await add(store, source, { delete: true })
  await all(remove(store, '/d/small'))
  await add(store, source, { dedupe: true })
  const expected = { '/d/small': 'ok', '/empty': 'ok', '/renamed': 'ok' }
  t.alike(await verdicts(store), expected)

  await add(store, source, { copy: true })
  t.is(await blocksIn(store), blocks)
  writeFileSync(join(source, 'later'), 'later')
  await add(store, source)
  rmSync(source, { recursive: true })
  t.alike(await verdicts(store, { allBlocks: true }), { ...expected, '/later': 'ok' })
})

test('rot is never recorded, under its own name or after a move, until the file is touched', async (t) => {
  const { store, source } = await inPlace(t)
  const rotten = rotFile(join(source, 'big'))
  t.is((await statuses(await add(store, source, { checksum: true })))['/big'], 'failed')
  renameSync(join(source, 'big'), join(source, 'd/big'))
  const moved = await add(store, source, { delete: true })
  t.alike(
    moved.filter(({ status }) => status !== 'unchanged').map(({ status, path }) => [status, path]),
    [['failed', '/d/big']]
  )
  utimesSync(join(source, 'd/big'), 5000, 5000)
  await add(store, source, { delete: true })
  t.is((await readable(store))['/d/big'], md5(rotten))
})

test('a store goes with its folder, and a folder that moves alone must have the files', async (t) => {
  const root = folder(t)
  const [first, second, third] = ['first', 'second', 'third'].map((name) => join(root, name))
  cpSync(folder(t, FILES), first, { recursive: true })
  await add(join(first, 'store'), first, { inPlace: true })
  renameSync(first, second)
  t.alike(await verdicts(join(second, 'store')), ALL_OK)

  const { store, source } = await inPlace(t)
  renameSync(source, third)
  await fails(t, 'INVALID_ARGUMENT', add(store, folder(t, { big: 'other' }), { inPlace: true }))
  await add(store, third, { inPlace: true })
  t.alike(await verdicts(store), ALL_OK)
  t.alike(
    (await info(store)).inPlace.map(({ to, files }) => [to, files]),
    [['/', 3]]
  )
})

test('a folder inside the store is refused', async (t) => {
  const { store } = await inPlace(t)
  await fails(t, 'INVALID_ARGUMENT', add(store, join(store, 'db'), { inPlace: true, to: '/db' }))
})

test('folders in place and stored content mix, and one import leaves the others alone', async (t) => {
  const { store, source } = await inPlace(t)
  await add(store, folder(t, { a: 'in place' }), { inPlace: true, to: '/second' })
  await add(store, source, { delete: true })
  await using(store, {}, (drive) => drive.put('/stored', 'stored'))
  t.alike(await verdicts(store), { ...ALL_OK, '/second/a': 'ok', '/stored': 'ok' })
})

test('an absent or empty folder is one error, and empties no drive', async (t) => {
  const { store, source } = await inPlace(t, someFiles(30, 100))
  renameSync(source, `${source}-away`)
  t.teardown(() => rmSync(`${source}-away`, { recursive: true }))
  await fails(t, 'IO_ERROR', verdicts(store))
  mkdirSync(source)
  await fails(t, 'IO_ERROR', verdicts(store))
  await fails(t, 'INVALID_ARGUMENT', add(store, source, { delete: true }))
  t.alike([(await info(store)).files, contents(source)], [30, {}])
})

test('a copy of the store alone has no content until it is adopted, and a copy of both stands alone', async (t) => {
  const { store } = await inPlace(t)
  const copy = copyOf(t, store)
  t.is((await verdicts(copy))['/big'], 'unavailable')
  await adopt(copy)
  t.alike(await verdicts(copy), ALL_OK)

  const [original, both] = [folder(t, FILES), join(folder(t), 'both')]
  await add(join(original, 'store'), original, { inPlace: true })
  cpSync(original, both, { recursive: true, preserveTimestamps: true })
  rotFile(join(both, 'big'))
  rmSync(join(original, 'd'), { recursive: true })
  t.alike(await verdicts(join(both, 'store')), { ...ALL_OK, '/big': 'damaged' })
})

test('rm and prune leave the folder alone, and a takedown says that the file is still there', async (t) => {
  const { store, source } = await inPlace(t)
  await all(remove(store, '/big'))
  const { ok, problems } = await pruned(store, { path: '/big' })
  t.alike([ok, problems[0].includes('still in its folder')], [false, true])
  t.alike(contents(source, null), FILES)
})

test('a file is watched in its folder even if the store has its content too', async (t) => {
  const { store, source } = await inPlace(t)
  await add(store, folder(t, { twin: FILES.big }), { to: '/stored', dedupe: true })
  rotFile(join(source, 'big'))
  t.alike(await verdicts(store), { ...ALL_OK, '/big': 'damaged', '/stored/twin': 'ok' })

  const earlier = await storeOf(t, FILES)
  await add(earlier.store, earlier.source, { inPlace: true })
  rotFile(join(earlier.source, 'big'))
  rmSync(join(earlier.source, 'd/small'))
  t.alike(Object.values(await verdicts(earlier.store)), ['damaged', 'missing', 'ok'])
  t.is((await readable(earlier.store))['/big'], md5(FILES.big))
  await repaired(earlier.store, { missing: true })
  t.alike(await verdicts(earlier.store), ALL_OK)
  rot(earlier.store, '.blob', FILES.big.subarray(0, 20))
  t.is((await verdicts(earlier.store, { allBlocks: true }))['/big'], 'damaged')
})

test('renames are found without "delete", and so is rot under a new name', async (t) => {
  const { store, source } = await inPlace(t)
  utimesSync(join(source, 'big'), 0, 1000.5)
  await add(store, source)
  const blocks = await blocksIn(store)
  rotFile(join(source, 'big'))
  for (const name of ['big', 'd']) renameSync(join(source, name), join(source, `${name}2`))
  const expected = { '/big2': 'failed', '/d2/small': 'deduped', '/empty': 'unchanged' }
  t.alike([await statuses(await add(store, source)), await blocksIn(store)], [expected, blocks])
})

test('a backup of the store does not take the folder that it lands in for its own', async (t) => {
  const [source, other] = [folder(t, FILES), folder(t, { unrelated: 'file' })]
  await add(join(source, 'store'), source, { inPlace: true })
  cpSync(join(source, 'store'), join(other, 'store'), { recursive: true })
  t.is((await verdicts(join(other, 'store')))['/big'], 'unavailable')
  await adopt(join(other, 'store'))
  await fails(t, 'INVALID_ARGUMENT', add(join(other, 'store'), other, { delete: true }))
})

test('no other folder is copied, extracted or restored into the place of one', async (t) => {
  const { store, source } = await inPlace(t)
  await fails(t, 'INVALID_ARGUMENT', add(store, folder(t, { big: 'other' }), { copy: true }))
  await fails(t, 'INVALID_ARGUMENT', add(store, join(source, 'd'), { to: '/d', copy: true }))
  const away = join(folder(t), 'away')
  renameSync(source, away)
  mkdirSync(source)
  await fails(t, 'IO_ERROR', add(store, source, { copy: true }))
  await fails(t, 'IO_ERROR', all(extract(store, source)))
  writeFileSync(join(source, 'unrelated'), 'file')
  t.is((await repaired(store, { from: [away], missing: true })).status, 'salvaged')
  t.alike(contents(source), { unrelated: 'file' })
})

test('a folder can take the place of its own subfolder', async (t) => {
  const [store, source] = [newStore(t), folder(t, FILES)]
  await add(store, join(source, 'd'), { inPlace: true, to: '/d' })
  await add(store, source, { inPlace: true })
  t.alike([await verdicts(store), (await info(store)).inPlace.length], [ALL_OK, 1])
})

test('"maxDelete" changes nothing if more entries would go, not even where the content is kept', async (t) => {
  const [store, source] = [newStore(t), folder(t, { a: '1', 'disk/b': '2', 'disk/c': '3' })]
  await add(store, source)
  rmSync(join(source, 'disk'), { recursive: true })
  writeFileSync(join(source, 'new'), 'n')
  const before = await info(store)
  await fails(t, 'NOT_FOUND', add(store, source, { delete: true, maxDelete: 1, inPlace: true }))
  t.alike(await info(store), before)
  await fails(t, 'INVALID_ARGUMENT', add(store, source, { maxDelete: 2 }))
  await add(store, source, { delete: true, maxDelete: 2 })
  t.alike(Object.keys(await verdicts(store)), ['/a', '/new'])
})
