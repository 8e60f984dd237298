// Pruned content is not lost: what repair, mirrors and servers make of it.
import { cpSync, readdirSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { adopt, clone, connect, info, remove, serve } from '../../dist/index.js'
import { all, md5, noise, statuses, testnet, until } from '../helpers.js'
import { seeder, written } from '../peers/mirrors.js'
import {
  add,
  cloneInto,
  copyOf,
  newStore,
  repaired,
  someFiles,
  storeOf,
  using
} from '../store/stores.js'
import { NEEDS } from '../tools.js'
import { liesIn, pruned, readable } from './traces.js'

const [A, C] = [noise(300_000, 'a'), noise(70_000, 'c')]
const LOSSES = {
  'its manifest': (store) => rmSync(join(store, 'db/CURRENT')),
  'its database': (store) => rmSync(join(store, 'db'), { recursive: true }),
  'its database to an older one'(store, backup) {
    rmSync(join(store, 'db'), { recursive: true })
    cpSync(join(backup, 'db'), join(store, 'db'), { recursive: true })
    rmSync(join(store, 'db/CURRENT'))
  }
}

for (const [name, lose] of Object.entries(LOSSES)) {
  test(`repair brings nothing back to a store that lost ${name}, with over a thousand ranges`, async (t) => {
    const files = someFiles(2400, 60)
    const { store } = await storeOf(t, files)
    const gone = Object.keys(files).filter((_, at) => at % 2 === 1)
    await using(store, {}, async (drive) => {
      const batch = drive.batch()
      for (const path of gone) await batch.del(`/${path}`)
      await batch.flush()
    })
    const backup = copyOf(t, store)
    t.is((await pruned(store, { all: true })).counts.pruned, 1200)
    lose(store, backup)
    t.is((await repaired(store, { from: [backup] })).status, 'restored')
    t.alike(
      [gone[0], gone.at(-1)].map((path) => liesIn(store, files[path])),
      [false, false]
    )
    t.is(Object.keys(await readable(store)).length, 1200)
  })
}

test('a takedown names a damaged store that may hold the content, after a rename too', async (t) => {
  const { store } = await storeOf(t, { a: A, c: C })
  await all(remove(store, ['/a', '/c']))
  rmSync(join(store, 'db/CURRENT'))
  const { kept } = await repaired(store, {})
  const names = async (folder, path) =>
    (await pruned(folder, { path })).problems.some((problem) => problem.includes('store.damaged'))
  t.ok(await names(store, '/a'))
  const renamed = `${store}-new`
  renameSync(store, renamed)
  await adopt(renamed)
  t.ok(await names(renamed, '/c'))
  rmSync(kept, { recursive: true })
  t.ok((await pruned(renamed, { path: '/c' })).ok)
})

test('a backup that is put back under the record of a prune loses nothing', async (t) => {
  const { store } = await storeOf(t, { a: A })
  const backup = copyOf(t, store)
  await written(store, (drive) => drive.put('/b', noise(400_000, 'b')))
  await all(remove(store, ['/a', '/b']))
  await pruned(store, { all: true })
  rmSync(join(store, 'db'), { recursive: true })
  await repaired(store, { from: [backup] })
  await adopt(store, { force: true })
  t.alike(await readable(store), { '/a': md5(A) })
  // It takes the block numbers that /b had.
  const version = await using(store, {}, async (drive) => {
    await drive.put('/c', C)
    await drive.del('/c')
    return drive.version - 1
  })
  rmSync(join(store, 'db/CURRENT'))
  await repaired(store, {})
  t.alike(await readable(store, version), { '/a': md5(A), '/c': md5(C) })
})

test('a store of which only the record of a prune is left is restored without that content', async (t) => {
  const { store } = await storeOf(t, { a: A, c: C })
  await all(remove(store, '/a'))
  const backup = copyOf(t, store)
  await pruned(store, { all: true })
  for (const name of readdirSync(store))
    if (!['pruned.json', 'CORESTORE'].includes(name)) rmSync(join(store, name), { recursive: true })
  await repaired(store, { from: [backup], key: (await info(backup)).key })
  t.alike([liesIn(store, A), await readable(store)], [false, { '/c': md5(C) }])
})

test('a mirror that is behind catches up with a writer that was pruned and rebuilt', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: A }), await testnet(t)]
  const mirror = newStore(t)
  const first = await seeder(t, store, bootstrap)
  await cloneInto(mirror, first.key, { bootstrap })
  await first.close()
  await written(store, async (drive) => {
    for (const size of [500_000, 700_000]) await drive.put('/a', noise(size, size))
    await drive.put('/a', C)
  })
  await pruned(store, { all: true })
  rmSync(join(store, 'db/CURRENT'))
  await repaired(store, {})
  await seeder(t, store, bootstrap)
  t.alike(await statuses(clone(mirror, { bootstrap, timeout: 5000 })), { '/a': 'ok' })
  t.alike(await readable(mirror, 2), { '/a': md5(A) })
  t.alike((await pruned(mirror, { all: true })).lines, ['pruned /a'])
  t.alike([liesIn(mirror, A), await readable(mirror)], [false, { '/a': md5(C) }])
})

test('blocks that a present file uses again are fetched, and restored', async (t) => {
  const [{ store, source }, bootstrap] = [await storeOf(t, { a: A, c: C }), await testnet(t)]
  const { key } = await seeder(t, store, bootstrap)
  const mirror = newStore(t)
  const reaches = (paths) =>
    until(
      async () => Object.keys(await statuses(clone(mirror, { key, bootstrap }))).join() === paths
    )
  await reaches('/a,/c')
  await all(remove(store, '/a'))
  await reaches('/c')
  await pruned(mirror, { all: true })
  t.is((await add(store, source, { dedupe: true }))[0].status, 'deduped')
  await reaches('/a,/c')
  t.alike(await readable(mirror), { '/a': md5(A), '/c': md5(C) })
  rmSync(join(mirror, 'db'), { recursive: true })
  t.is((await repaired(mirror, { from: [store] })).status, 'restored')
  t.alike(await readable(mirror), { '/a': md5(A), '/c': md5(C) })
})

test(
  'share and serve go on beside a prune, and stop giving the content out',
  NEEDS.deleteOpen,
  async (t) => {
    const [{ store }, bootstrap] = [await storeOf(t, { a: A, c: C }), await testnet(t)]
    const { key, trouble } = await seeder(t, store, bootstrap)
    const { url, close } = await serve(store, { port: 0 })
    t.teardown(close, { order: -1 })
    await all(remove(store, '/a'))
    t.ok((await pruned(store, { path: '/a' })).ok)
    const sent = async (path) =>
      md5(Buffer.from(await (await fetch(`${url}files/${path}`)).arrayBuffer()))
    await until(async () => (await fetch(`${url}files/a`)).status === 404)
    await until(async () => (await sent('c')) === md5(C))

    // A prune waits for the readers in other processes, and these are in its own.
    let mirror
    await until(async () => {
      await cloneInto((mirror = newStore(t)), key, { bootstrap })
      return using(mirror, {}, async (drive) => {
        const connection = await connect(drive, { bootstrap })
        const answer = await drive
          .checkout(3)
          .get('/a', { timeout: 1500 })
          .catch(({ code }) => code)
        await connection.close()
        return answer === 'REQUEST_TIMEOUT'
      })
    })
    t.alike([await readable(mirror), trouble], [{ '/c': md5(C) }, []])
  }
)
