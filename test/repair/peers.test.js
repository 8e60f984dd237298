import { rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { adopt, clone, repair, share, openStore } from '../../dist/index.js'
import { all, fails, folder, statuses, testnet } from '../helpers.js'
import {
  add,
  copyOf,
  everyBlock,
  newStore,
  rot,
  someFiles,
  storeOf,
  using
} from '../store/stores.js'

const FILES = someFiles(6, 150_000)

async function whileSharing(store, bootstrap, use, onDamage) {
  const drive = await openStore(store)
  const connection = await share(drive, { bootstrap, onDamage })
  try {
    return await use(drive.key)
  } finally {
    await connection.close()
    await drive.close()
  }
}

const cloneInto = (store, key, options) =>
  using(store, { key, create: true }, (drive) => statuses(clone(drive, options)))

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
