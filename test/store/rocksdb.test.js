// What we rely on in RocksDB's files and beneath hypercore-storage's API.
import { readFileSync } from 'node:fs'
import { basename } from 'node:path'
import test from 'brittle'
import { readBlock } from '../../dist/cores/internals/storage.js'
import { coresIn, openDatabase, unorderedStorageAt } from '../../dist/store/rocksdb/database.js'
import { lastSequenceOf, lastSession, withoutUnfinished } from '../../dist/store/rocksdb/files.js'
import { endsWhole, fixChecksums, lastDamageIn } from '../../dist/store/rocksdb/log.js'
import { tableRot } from '../../dist/store/rocksdb/tables.js'
import { openViews } from '../../dist/store/rocksdb/salvage.js'
import { all, folder } from '../helpers.js'
import { add, addPlainly, dbFile, HARM, newStore, plainly, someFiles, storeOf } from './stores.js'

test("our checksums and framing are those of RocksDB's logs", async (t) => {
  const store = newStore(t)
  await addPlainly(store, folder(t, someFiles(30, 3000)))
  const log = readFileSync(dbFile(store, '.log'))
  t.alike(await fixChecksums(Buffer.from(log)), log)
  t.alike([endsWhole(log), endsWhole(log.subarray(0, -1))], [true, false])
  t.is(await lastDamageIn(log.subarray(0, 40_000)), undefined, 'a torn end is no damage')
  log[40_000] ^= 1
  t.is(await lastDamageIn(log), 32_768)
})

test('a table has a last sequence number and an end mark, and each opening a session', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  const [table, session] = [basename(dbFile(store, '.sst')), await lastSession(store)]
  t.ok((await lastSequenceOf(store, table)) > 0)
  t.alike([...(await withoutUnfinished(store, [table]))], [table])
  await plainly(store)
  t.not(await lastSession(store), session)
  HARM.cut(dbFile(store, table), 0.5)
  t.alike([...(await withoutUnfinished(store, [table]))], [])
})

test("a core's records are read by its pointers, with or without the order of the tables", async (t) => {
  const { store } = await storeOf(t, { a: 'abc' })
  const database = await openDatabase(store, { readOnly: true })
  t.teardown(() => database.close())
  t.is(database.db.path, database.filesPath)
  t.is(typeof Object.getPrototypeOf(Object.getPrototypeOf(database))._migrateCore, 'function')
  for (const storageOf of [undefined, unorderedStorageAt]) {
    const cores = await all(coresIn(database, storageOf))
    const content = cores.find(({ alias }) => !alias)
    t.alike([content.head.length, String(await readBlock(content.storage, 0))], [1, 'abc'])
    t.is(await tableRot(database), undefined)
  }
})

test('RocksDB opens a manifest of ours, and finds the newest head in it', async (t) => {
  const store = newStore(t)
  for (const seed of 'abc') await add(store, folder(t, someFiles(2, 5000, seed)))
  HARM.delete(dbFile(store, 'MANIFEST'))
  const { views } = await openViews(store, [], { scratch: folder(t), damaged: true })
  t.teardown(() => views[0].database.close())
  t.alike(views[0].cores.map(({ head }) => head.length).sort(), [6, 7])
})
