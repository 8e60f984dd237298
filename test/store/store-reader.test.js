import { renameSync } from 'node:fs'
import { createRequire, syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import test from 'brittle'
import { openStore } from '../../dist/index.js'
import { whileIndexing } from '../../dist/store/lock.js'
import { StoreReader } from '../../dist/store/store-reader.js'
import { fails, until } from '../helpers.js'
import { NEEDS } from '../tools.js'
import { plainly, storeOf, using } from './stores.js'

async function readerOf(t, store, options) {
  const reader = await StoreReader.open(store)
  t.teardown(() => reader.close(), { order: -1 })
  reader.follow(options)
  return reader
}

test('a view stays open while it is used, and closes after', async (t) => {
  const { store } = await storeOf(t, { a: 'old' })
  const reader = await readerOf(t, store)
  const old = await reader.use(async (drive) => {
    await using(store, {}, (writer) => writer.put('/a', 'new'))
    await until(() => reader.drive.version === 3)
    t.is(String(await drive.get('/a')), 'old')
    return drive
  })
  t.alike([old.closed, String(await reader.use((drive) => drive.get('/a')))], [true, 'new'])
})

test('what a writer has not synced is synced before anybody sees it', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  const files = createRequire(import.meta.url)('node:fs/promises')
  const [{ open }, events] = [files, []]
  files.open = async (path, ...rest) => {
    const handle = await open(path, ...rest)
    const sync = handle.sync.bind(handle)
    if (/\d\.log$/.test(path)) handle.sync = () => sync().then(() => events.push('synced'))
    return handle
  }
  syncBuiltinESMExports()
  t.teardown(() => {
    files.open = open
    syncBuiltinESMExports()
  })
  await readerOf(t, store, { onChange: async ({ version }) => events.push(version) })
  await plainly(store, async (plain) => {
    await plain.put('/b', Buffer.from('b'))
    await until(() => events.includes(3))
  })
  t.is(events[events.indexOf(3) - 1], 'synced')
})

test('a writer waits for another as long as it is told to, and says so', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  const first = await openStore(store)
  await fails(t, 'STORE_LOCKED', openStore(store, { lockTimeout: 100 }))
  const onNote = (note) => {
    t.ok(/waiting for another process/.test(note))
    first.close()
  }
  await using(store, { lockTimeout: 60_000, onNote }, (drive) => drive.put('/b', 'b'))
})

test('a writer always waits for the index', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  await whileIndexing(store, async () => {
    const indexer = await openStore(store, { isIndexer: true })
    await fails(t, 'STORE_LOCKED', openStore(store, { isIndexer: true }))
    const onNote = (note) => {
      t.ok(/waiting for share/.test(note))
      indexer.close()
    }
    await using(store, { onNote }, (drive) => drive.put('/b', 'b'))
  })
})

test(
  'a store that stops opening is reported, and followed once it is back',
  NEEDS.deleteOpen,
  async (t) => {
    const [{ store }, errors] = [await storeOf(t, { a: 'a' }), []]
    const reader = await readerOf(t, store, { onError: ({ code }) => errors.push(code) })
    const [db, away] = [join(store, 'db'), `${store}.away`]
    renameSync(db, away)
    await until(() => errors.length > 0)
    t.alike(errors, ['STORE_DAMAGED'])
    await fails(t, 'STORE_MOVED', () => reader.use(() => {}))
    renameSync(away, db)
    await using(store, {}, (writer) => writer.put('/b', 'b'))
    await until(() => reader.use(async ({ version }) => version === 3).catch(() => false))
  }
)
