import { readFileSync, writeFileSync } from 'node:fs'
import test from 'brittle'
import { verifyStore } from '../../dist/index.js'
import { openDatabase } from '../../dist/store/rocksdb/database.js'
import { tableRot } from '../../dist/store/rocksdb/tables.js'
import { all, fails, folder, noise } from '../helpers.js'
import { add, dbFile, repaired, rot, someFiles, storeOf, using } from './stores.js'

const FOOTER = 53

test('a flipped bit is found anywhere in a table that RocksDB wrote', async (t) => {
  const { store } = await storeOf(t, someFiles(40, 2000))
  const database = await openDatabase(store, { readOnly: true })
  t.teardown(() => database.close())
  t.is(await tableRot(database), undefined)
  const table = dbFile(store, '.sst')
  const sound = readFileSync(table)
  const missed = []
  // The parts at the end are short, so the steps get smaller.
  for (let left = sound.length; left > FOOTER; left -= Math.ceil(left / 40)) {
    const bytes = Buffer.from(sound)
    bytes[sound.length - left] ^= 4
    writeFileSync(table, bytes)
    if (!(await tableRot(database))) missed.push(left)
  }
  t.alike(missed, [])
})

test('rot that no read meets, and that stops writes, fails a check of all blocks', async (t) => {
  const files = {
    ...someFiles(20, 3000, 'a'),
    ...someFiles(20, 3000, 'm'),
    ...someFiles(20, 3000, 'z')
  }
  const { store, source } = await storeOf(t, files)
  await using(store, {}, async (drive) => {
    for (const name of Object.keys(files).filter((name) => name[0] === 'm')) await drive.clear(name)
  })
  rot(store, '.sst', files.m0010.subarray(0, 20))
  const last = (await all(verifyStore(store, { path: '/a0000', allBlocks: true }))).at(-1)
  t.alike([last.path, last.damaged, /mend it with repair/.test(last.reason)], ['/', true, true])

  const { message } = await fails(t, 'STORE_DAMAGED', async () => {
    for (let week = 0; week < 12; week++)
      await add(store, folder(t, someFiles(200, 2000, `w${week}-`)))
  })
  t.alike([/repair/.test(message), /space/.test(message)], [true, false])
  t.is((await repaired(store, { from: [source] })).status, 'restored')
  t.is((await add(store, folder(t, { after: 'after' })))[0].status, 'added')
})

test('a repair mends what it can beside rot that it cannot', async (t) => {
  const files = Object.fromEntries([0, 1, 2, 3, 4].map((n) => [`f${n}`, noise(20_000_000, n)]))
  const { store } = await storeOf(t, files)
  for (const name of ['f0', 'f4']) rot(store, '.blob', files[name].subarray(100, 132))
  const { status, files: results } = await repaired(store, { from: [folder(t, { f4: files.f4 })] })
  t.alike([status, results], ['salvaged', ['lost /f0', 'repaired /f4']])
})
