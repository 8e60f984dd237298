// Mending files in place, and the stores that keep them.
import { appendFileSync, chmodSync, cpSync, readFileSync, rmSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import test from 'brittle'
import { adopt, clone, prune, remove, repair } from '../../dist/index.js'
import { all, contents, fails, folder, testnet } from '../helpers.js'
import { seeder } from '../peers/mirrors.js'
import { liesIn } from '../prune/traces.js'
import { add, cloneInto, copyOf, newStore, repaired } from '../store/stores.js'
import { ON_WINDOWS } from '../tools.js'
import { ALL_OK, FILES, inPlace, rotFile, verdicts } from './folders.js'

test('rot is mended with the old mtime and mode, and the file that it replaces is kept', async (t) => {
  const { store, source } = await inPlace(t)
  const [path, from] = [join(source, 'big'), [folder(t, { 'any name': FILES.big })]]
  chmodSync(path, 0o640)
  const rotten = rotFile(path)
  const look = () => [statSync(path).mode, Math.round(statSync(path).mtimeMs)]
  const before = look()
  t.alike((await repaired(store, { from, dryRun: true })).files, ['repaired /big'])
  t.is((await repaired(store, {})).status, 'salvaged')
  t.alike(contents(source, null), { ...FILES, big: rotten })

  const [{ kept }, { status }] = await all(repair(store, { from }))
  t.alike(
    [status, readFileSync(path), readFileSync(kept), look()],
    ['restored', FILES.big, rotten, before]
  )
  if (!ON_WINDOWS) t.is(statSync(dirname(kept)).mode & 0o077, 0)
  t.ok((await add(store, source)).every(({ status }) => status === 'unchanged'))
})

test('an edit is left alone, and a lost file comes back only when asked for', async (t) => {
  const { store, source } = await inPlace(t)
  const from = [folder(t, FILES)]
  appendFileSync(join(source, 'big'), 'more')
  for (const name of ['d', 'empty']) rmSync(join(source, name), { recursive: true })
  const before = contents(source, null)
  await repaired(store, { from })
  t.alike(contents(source, null), before)
  await repaired(store, { from, missing: true })
  t.alike(contents(source, null), { ...FILES, ...before })
})

test('a mirror mends a file', async (t) => {
  const [{ store, source }, bootstrap, mirror] = [await inPlace(t), await testnet(t), newStore(t)]
  const writer = await seeder(t, store, bootstrap)
  await cloneInto(mirror, writer.key, { bootstrap })
  await writer.close()
  await seeder(t, mirror, bootstrap)
  rotFile(join(source, 'big'))
  t.is((await repaired(store, { bootstrap })).status, 'restored')
  t.alike(await verdicts(store), ALL_OK)
})

test('a copy writes to no folder', async (t) => {
  const [original, both] = [folder(t, FILES), join(folder(t), 'both')]
  await add(join(original, 'store'), original, { inPlace: true })
  cpSync(original, both, { recursive: true, preserveTimestamps: true })
  const rotten = rotFile(join(both, 'big'))
  t.alike((await repaired(join(both, 'store'), { from: [original] })).files, ['lost /big'])
  t.alike(readFileSync(join(both, 'big')), rotten)
})

for (const lost of ['db/CURRENT', 'db', 'in-place.json', 'db and in-place.json']) {
  test(`a store that lost ${lost} gets its folder back, and stores no content`, async (t) => {
    const [{ store, source }, bootstrap] = [await inPlace(t), await testnet(t)]
    const backup = copyOf(t, store)
    for (const name of lost.split(' and ')) rmSync(join(store, name), { recursive: true })
    if (lost === 'in-place.json') {
      t.is((await repaired(store, {})).status, 'salvaged')
      await fails(t, 'INVALID_ARGUMENT', add(store, source))
      await add(store, source, { inPlace: true })
    } else t.is((await repaired(store, { from: [backup] })).status, 'restored')
    t.alike([await verdicts(store, { allBlocks: true }), liesIn(store, FILES.big)], [ALL_OK, false])
    const { key } = await seeder(t, store, bootstrap)
    t.alike(await cloneInto(newStore(t), key, { bootstrap }), ALL_OK)
  })
}

test('a takedown fails while the folder has a file that a repair replaced', async (t) => {
  const { store, source } = await inPlace(t)
  rotFile(join(source, 'big'))
  const [{ kept }] = await all(repair(store, { from: [folder(t, FILES)] }))
  appendFileSync(join(source, 'big'), 'redacted')
  await add(store, source)
  const run = prune(store, { path: '/big' })
  await all(run)
  t.alike(
    run.summary.problems.map((problem) => problem.startsWith(kept)),
    [true]
  )

  await all(remove(store, '/d'))
  rmSync(source, { recursive: true })
  await fails(t, 'IO_ERROR', all(prune(store, { path: '/d' })))
})

test('a folder from an old backup does not pass for the newer version that a clone brings', async (t) => {
  const [home, backup, mirror] = [
    folder(t, { 'files/edited': 'old', 'files/stays': 's' }),
    folder(t),
    newStore(t)
  ]
  await add(join(home, 'store'), join(home, 'files'), { inPlace: true })
  cpSync(home, backup, { recursive: true, preserveTimestamps: true })
  for (const name of ['edited', 'new']) appendFileSync(join(home, 'files', name), 'newer')
  await add(join(home, 'store'), join(home, 'files'))
  await all(clone(mirror, { from: join(home, 'store') }))

  const store = join(backup, 'store')
  await adopt(store)
  await all(repair(store, { from: [mirror] }))
  t.alike(await verdicts(store), { '/edited': 'changed', '/new': 'missing', '/stays': 'ok' })
  rmSync(join(backup, 'files/edited'))
  await all(repair(store, { missing: true }))
  t.alike(contents(join(backup, 'files')), contents(join(home, 'files')))
})

test('a new place whose files differ is warned of', async (t) => {
  const { store, source } = await inPlace(t, { a: '1', b: '2', c: '3' })
  rmSync(source, { recursive: true })
  const warnings = []
  await add(store, folder(t, { a: '1', b: '2', c: 'older' }), {
    inPlace: true,
    onWarning: (text) => warnings.push(text)
  })
  t.ok(warnings[0].includes('1 of its files were taken for edits'))
})
