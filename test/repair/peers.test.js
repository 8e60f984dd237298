import { rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { adopt, remove, repair } from '../../dist/index.js'
import { all, fails, folder, statuses, testnet } from '../helpers.js'
import {
  add,
  cloneInto,
  copyOf,
  everyBlock,
  newStore,
  repaired,
  rot,
  someFiles,
  storeOf,
  using,
  whileSharing
} from '../store/stores.js'

const FILES = someFiles(6, 150_000)

test('peers mend a clone and a writer, and a clone never becomes a writer', async (t) => {
  const [{ store }, copy, bootstrap] = [await storeOf(t, FILES), newStore(t), await testnet(t)]
  const blocks = await everyBlock(t, store)
  await whileSharing(store, bootstrap, async (key) => {
    await cloneInto(copy, key, { bootstrap })
    rot(copy, '.blob', FILES.f0002.subarray(0, 20))
    t.alike(Object.values(await statuses(repair(copy, { bootstrap }))), ['repaired', 'restored'])
  })
  rmSync(join(copy, 'db'), { recursive: true })
  const { status, writable } = (await all(repair(copy, { from: [store] }))).at(-1)
  t.alike([status, writable], ['restored', false])

  rmSync(join(store, 'db'), { recursive: true })
  const outcome = await whileSharing(copy, bootstrap, async () =>
    (await all(repair(store, { bootstrap }))).at(-1)
  )
  t.alike(
    [outcome.status, outcome.writable, /secret key/.test(outcome.reason)],
    ['restored', false, true]
  )
  const held = await using(store, { readOnly: true }, (drive) =>
    statuses(drive.verifyAll('/', { allBlocks: true }))
  )
  t.alike([Object.values(held), outcome.version], [Array(6).fill('ok'), blocks[3]])
})

test('a seeder with a rotten block says so and serves the rest', async (t) => {
  const [{ store }, bootstrap, said] = [await storeOf(t, FILES), await testnet(t), []]
  rot(store, '.blob', FILES.f0001.subarray(0, 20))
  const use = (key) => cloneInto(newStore(t), key, { bootstrap, timeout: 2000 })
  const results = await whileSharing(store, bootstrap, use, ({ path }) => said.push(path))
  t.alike(
    [Object.values(results), said],
    [['ok', 'unavailable', 'ok', 'ok', 'ok', 'ok'], ['/f0001']]
  )
})

test('a restored backup catches up before it is adopted, and its clones carry on', async (t) => {
  const [{ store }, copy, bootstrap] = [await storeOf(t, { a: 'a' }), newStore(t), await testnet(t)]
  const backup = copyOf(t, store)
  await add(store, folder(t, { b: 'b' }))
  await whileSharing(store, bootstrap, (key) => cloneInto(copy, key, { bootstrap }))

  await fails(t, 'REQUEST_TIMEOUT', adopt(backup, { bootstrap, timeout: 300 }))
  await fails(t, 'READ_ONLY', add(backup, folder(t, { c: 'c' })))
  const notes = []
  const moved = copyOf(t, copy)
  const { status, version } = await whileSharing(moved, bootstrap, () =>
    adopt(backup, { bootstrap, onNote: (note) => notes.push(note) })
  )
  t.alike([status, version, /two histories/.test(notes[0])], ['adopted', 3, true])
  t.is((await adopt(backup)).status, 'unchanged')

  await add(backup, folder(t, { c: 'c' }))
  const results = await whileSharing(backup, bootstrap, (key) =>
    cloneInto(moved, key, { bootstrap })
  )
  t.alike(results, { '/a': 'ok', '/b': 'ok', '/c': 'ok' })
})

/** A backup at version 3, and a store that has since stored and removed two more files. */
async function staleBackup(t) {
  const { store } = await storeOf(t, { a: 'a', b: 'b' })
  const backup = copyOf(t, store)
  await add(store, folder(t, { c: 'c', d: 'd' }))
  await using(store, {}, (drive) => all(remove(drive, ['c', 'd'])))
  return { store, backup, bootstrap: await testnet(t) }
}

test('a peer with only the list of files never lets a backup reuse block numbers', async (t) => {
  const { store, backup, bootstrap } = await staleBackup(t)
  const [whole, list] = [newStore(t), newStore(t)]
  await whileSharing(store, bootstrap, async (key) => {
    await cloneInto(whole, key, { bootstrap })
    await cloneInto(list, key, { bootstrap, metadataOnly: true })
  })
  const options = { bootstrap, timeout: 500 }
  const { reason } = await whileSharing(list, bootstrap, () =>
    fails(t, 'STORE_DAMAGED', adopt(backup, options))
  )
  t.ok(/had 4 blocks of content and now has 2.*adopt --force/.test(reason))
  await fails(t, 'STORE_DAMAGED', adopt(backup))

  const notes = []
  await adopt(backup, { force: true, onNote: (note) => notes.push(note) })
  t.ok(notes.some((note) => /giving up.*4 blocks/.test(note)))
  await add(backup, folder(t, { e: 'e' }))
  const { value } = await using(backup, {}, (drive) => drive.entry('/e'))
  t.is(value.blob.blockOffset, 4)
  const results = await whileSharing(backup, bootstrap, (key) =>
    cloneInto(whole, key, { bootstrap })
  )
  t.alike(results, { '/a': 'ok', '/b': 'ok', '/e': 'ok' })
  rmSync(join(backup, 'db/CURRENT'))
  t.is((await repaired(backup)).status, 'restored', 'the padding is no damage')
})

test('adopt takes nothing from peers whose history has parted, even under a later fork', async (t) => {
  for (const forks of [false, true]) {
    const { store, backup, bootstrap } = await staleBackup(t)
    await adopt(backup)
    if (forks) await using(backup, {}, (drive) => drive.truncate(3))
    await add(backup, folder(t, someFiles(9, 10)))
    const [moved, blocks] = [copyOf(t, store), await everyBlock(t, store)]
    const { reason } = await whileSharing(backup, bootstrap, () =>
      fails(t, 'STORE_DAMAGED', adopt(moved, { bootstrap, timeout: 500 }))
    )
    t.alike([/diverged/.test(reason), await everyBlock(t, moved)], [true, blocks])
  }
})

test('clone refuses a copy of the original, which repair brings up to date', async (t) => {
  const { store, backup, bootstrap } = await staleBackup(t)
  await whileSharing(store, bootstrap, async (key) => {
    const { reason } = await fails(t, 'READ_ONLY', cloneInto(backup, key, { bootstrap }))
    t.ok(reason.includes('repair --peers'))
    const { status, version, writable } = (await all(repair(backup, { bootstrap }))).at(-1)
    t.alike([status, version, writable], ['restored', 7, false])
  })
})

test('peers that do not answer fail a repair only if it has no other copy', async (t) => {
  const [{ store, source }, bootstrap] = [await storeOf(t, FILES), await testnet(t)]
  rot(store, '.blob', FILES.f0000.subarray(0, 20))
  const peers = { bootstrap, timeout: 300 }
  await fails(t, 'REQUEST_TIMEOUT', repaired(store, peers))
  t.is((await repaired(store, { ...peers, from: [source] })).status, 'restored')
})
