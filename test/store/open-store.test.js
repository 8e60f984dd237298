import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { CorestoreRX, CorestoreTX } from 'hypercore-storage/lib/tx.js'
import View from 'hypercore-storage/lib/view.js'
import { findByHash, openStore } from '../../dist/index.js'
import {
  all,
  cli,
  fails,
  file,
  folder,
  noise,
  setup,
  sha1,
  startCli,
  statuses
} from '../helpers.js'
import {
  add,
  addPlainly,
  copyOf,
  dbFile,
  HARM,
  killedAdd,
  newStore,
  plainly,
  snapshot,
  someFiles,
  storeOf,
  using
} from './stores.js'

test('no command that reads changes a byte, and each works beside a writer', async (t) => {
  const { store, source } = await storeOf(t, { a: 'abc', b: 'abc' })
  const sums = file(t, 'SUMS', `${sha1('abc')}  a\n`)
  const commands = [
    ['ls', store],
    ['cat', store, 'a'],
    ['verify', store, '--all-blocks'],
    ['extract', store, folder(t)],
    ['find', store, sha1('abc')],
    ['check', store, sums, '--deep'],
    ['manifest', store],
    ['dupes', store, source],
    ['hash', '--store', store, 'a']
  ]
  await using(store, {}, async () => {
    // The writer's RocksDB adds to its own LOG as it pleases, and Windows lets nobody read its LOCK.
    const state = () =>
      readdirSync(join(store, 'db')).map((name) =>
        ['LOG', 'LOCK'].includes(name)
          ? name
          : `${name} ${sha1(readFileSync(join(store, 'db', name)))}`
      )
    const before = state()
    const results = await Promise.all(commands.map((args) => cli(args)))
    t.alike(
      results.map(({ status }) => status),
      commands.map(() => 0)
    )
    t.alike(state(), before)
    await fails(t, 'STORE_LOCKED', openStore(store))
  })
  await using(store, { readOnly: true }, (drive) => fails(t, 'READ_ONLY', drive.put('/c', 'c')))
})

test('a reader is never told of damage while a writer flushes and compacts', async (t) => {
  const { store } = await storeOf(t, { a: 'abc' })
  const { done } = startCli(['add', store, folder(t, someFiles(50, 3_000_000)), '-q'])
  let [writing, reads, last] = [true, 0, 0]
  void done.then(() => (writing = false))
  for (; writing; reads++) {
    const { length } = await using(store, { readOnly: true }, (drive) => all(drive.files()))
    if (length < last) t.fail(`went back from ${last} files to ${length}`)
    last = length
  }
  t.alike([(await done).status, reads > 0], [0, true])
})

test('a file that goes from beneath a reader is explained, and is not damage', async (t) => {
  const { store } = await storeOf(t, someFiles(1, 100_000))
  await add(store, folder(t, { other: 'other' }))
  await using(store, { readOnly: true }, async (drive) => {
    rmSync(dbFile(store, '.blob'))
    const { reason, damaged } = await drive.verify('/f0000')
    t.alike([/another process.*run this again/.test(reason), damaged], [true, undefined])
  })
  t.is((await using(store, { readOnly: true }, (drive) => drive.verify('/f0000'))).damaged, true)
})

test('closing leaves nothing in the log, and records the heads', async (t) => {
  const { store } = await storeOf(t, { a: 'a', b: 'b' })
  t.is(statSync(dbFile(store, '.log')).size, 0)
  const record = JSON.parse(readFileSync(join(store, 'head.json')))
  const heads = await plainly(store, ({ core, blobs }) =>
    [core, blobs.core].map(({ key, fork, length }) => `${key.toString('hex')} ${fork} ${length}`)
  )
  t.alike(
    record.cores.map(({ key, fork, length }) => `${key} ${fork} ${length}`).sort(),
    heads.toSorted()
  )
  t.ok(heads[0].startsWith(record.key))
})

test('a store that is ahead of its record, or has none, opens', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  await add(store, folder(t, { b: 'b', c: 'c', d: 'd' }))
  await plainly(store, async (drive) => {
    await drive.truncate(2, { blobs: 1 })
    await drive.put('/plain', 'plain')
    await drive.del('/plain')
  })
  t.alike(await using(store, {}, (drive) => statuses(drive.verifyAll())), { '/a': 'ok' })

  const released = newStore(t)
  await addPlainly(released, folder(t, { a: 'a' }))
  t.alike(await using(released, { readOnly: true }, (drive) => statuses(drive.verifyAll())), {
    '/a': 'ok'
  })
  t.absent(existsSync(join(released, 'head.json')))
})

test('what a killed add had reported cannot be lost unseen', async (t) => {
  const store = newStore(t)
  await add(store, folder(t, { first: 'first' }))
  await killedAdd(store, folder(t, someFiles(1100, 100)))
  truncateSync(dbFile(store, '.log'), 100)
  const before = snapshot(store)
  const [ls, again] = await Promise.all([
    cli(['ls', store]),
    cli(['add', store, folder(t, { a: 'a' })])
  ])
  t.alike([ls.status, again.status, snapshot(store)], [1, 1, before])
  t.ok(ls.stdout.includes('/first'), 'what is left is still read')
  t.ok(/data was lost: the drive had reached version \d+ and is now at 2.*repair/.test(ls.stderr))
  t.is((await fails(t, 'STORE_DAMAGED', openStore(store, { readOnly: true }))).damaged, true)
})

test('a manifest that is cut anywhere is never opened for writing, even with no record', async (t) => {
  const original = newStore(t)
  for (const seed of 'ab') await addPlainly(original, folder(t, someFiles(3, 5000, seed)))
  await plainly(original)
  const manifest = readFileSync(dbFile(original, 'MANIFEST'))
  // Between two records, where nothing in the file shows that it was longer.
  const ends = [0]
  while (ends.at(-1) < manifest.length)
    ends.push(ends.at(-1) + 7 + manifest.readUInt16LE(ends.at(-1) + 4))
  let refused = 0
  for (const length of [...ends.slice(0, -1), manifest.length - 20]) {
    const store = copyOf(t, original)
    truncateSync(dbFile(store, 'MANIFEST'), length)
    const before = snapshot(store)
    const outcome = await using(store, { create: true }, (drive) => all(drive.files())).catch(
      (error) => error
    )
    if (outcome.code === 'STORE_DAMAGED') refused++
    t.ok(outcome.code === 'STORE_DAMAGED' || outcome.length === 6, `cut to ${length} bytes`)
    t.alike(snapshot(store), before)
  }
  t.ok(refused > 3)
})

test('no new database is started over the remains of one', async (t) => {
  for (const lost of [['db/CURRENT'], ['db/CURRENT', 'CORESTORE', 'head.json'], ['db']]) {
    const { store } = await storeOf(t, { a: 'a' })
    for (const name of lost) rmSync(join(store, name), { recursive: true })
    const before = snapshot(store)
    await fails(t, 'STORE_DAMAGED', openStore(store, { create: true }))
    t.alike(snapshot(store), before)
  }
})

test('a store without its marker is a copy, and nothing in it is moved', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  HARM.delete(join(store, 'CORESTORE'))
  const error = await using(store, {}, (drive) => fails(t, 'READ_ONLY', drive.put('/b', 'b')))
  t.ok(error.reason.includes('adopt'))
  t.alike(readdirSync(store).sort(), ['db', 'events.log', 'head.json'])
})

test('a read-only lookup uses the stored index, and sees later writes', async (t) => {
  const { store } = await storeOf(t, { a: 'abc' })
  t.is((await cli(['find', store, sha1('abc'), '--rebuild'])).status, 0)
  await add(store, folder(t, { b: 'abc' }))
  const found = await using(store, { readOnly: true }, (drive) =>
    all(findByHash(drive, sha1('abc')))
  )
  t.alike(
    found.map(({ path }) => path),
    ['/a', '/b']
  )
})

test('a store with neither marker nor head record is still a store, after a verify too', async (t) => {
  const store = newStore(t)
  await addPlainly(store, folder(t, { a: 'abc' }))
  HARM.delete(join(store, 'CORESTORE'))
  t.is((await cli(['verify', store])).status, 0)
  const listed = await cli(['manifest', store, '--hash', 'sha1'])
  t.is(listed.stdout, `${sha1('abc')}  a\n`, 'its files, and not those of its database')
  t.is((await cli(['adopt', store])).status, 0)
  t.alike(await statuses(await add(store, folder(t, { b: 'b' }))), { '/b': 'added' })
})

test('a store from an older Corestore is read without being migrated', async (t) => {
  const { store } = await storeOf(t, { a: 'abc' })
  await plainly(store, async ({ corestore: { storage }, core, blobs }) => {
    const view = new View()
    for (const { discoveryKey } of [core, blobs.core]) {
      const read = new CorestoreRX(storage.db, view)
      const stored = read.getCore(discoveryKey)
      read.tryFlush()
      const write = new CorestoreTX(view)
      write.putCore(discoveryKey, { ...(await stored), version: 1 })
      write.apply()
    }
    await View.flush(view.changes, storage.db)
  })
  const before = snapshot(store)
  t.is(String(await using(store, { readOnly: true }, (drive) => drive.get('/a'))), 'abc')
  t.alike(snapshot(store), before)
  t.alike(await statuses(await add(store, folder(t, { b: 'b' }))), { '/b': 'added' })
})

test('an encrypted drive is refused, with the way to open it', async (t) => {
  const { plain, store } = await setup(t, { files: { '/a': 'a' }, encryptionKey: noise(32) })
  await plain.close()
  const { message } = await fails(t, 'IO_ERROR', openStore(store, { readOnly: true }))
  t.ok(message.includes('if it is encrypted'), message)
})
