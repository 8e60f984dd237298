import { cpSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import test from 'brittle'
import { Drive } from '../../dist/cores/drive.js'
import { storedIndex } from '../../dist/find/open-index.js'
import {
  adopt,
  clone,
  copies,
  extract,
  fetchByHash,
  findByHash,
  info,
  share
} from '../../dist/index.js'
import {
  all,
  cli,
  contents,
  fails,
  folder,
  noise,
  sha1,
  startCli,
  statuses,
  testnet,
  until
} from '../helpers.js'
import {
  add,
  cloneInto,
  copyOf,
  newStore,
  pathsIn,
  plainly,
  repaired,
  rot,
  snapshot,
  someFiles,
  storeOf,
  tamper,
  using
} from '../store/stores.js'
import { NEEDS } from '../tools.js'
import { follower, seeder, written } from './mirrors.js'

test('a follower takes each version, and only what has changed, also after a restart', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, someFiles(20, 100)), await testnet(t)]
  const sharing = await seeder(t, store, bootstrap)
  const first = await follower(t, sharing.key, bootstrap)
  await first.reaches(21)
  t.is(first.results.splice(0).length, 20)
  await first.reaches(await written(store, (drive) => drive.put('/new', 'new')))
  await first.reaches(await written(store, (drive) => drive.del('/f0000')))
  t.alike(first.results, ['ok /new'])
  await first.stop()

  await sharing.close()
  const again = await follower(t, sharing.key, bootstrap, { store: first.store })
  const version = await written(store, (drive) => drive.put('/f0001', 'changed'))
  t.is((await seeder(t, store, bootstrap)).id, sharing.id, 'the id lasts')
  await again.reaches(version)
  t.alike([again.results, await pathsIn(again.store)], [['ok /f0001'], await pathsIn(store)])
})

test('a follower that was silent through several versions goes on', NEEDS.signals, async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  const [{ key }, copy] = [await seeder(t, store, bootstrap), newStore(t)]
  const { child, done } = startCli([
    'clone',
    key,
    copy,
    '--follow',
    '--bootstrap',
    bootstrap.join()
  ])
  t.teardown(() => child.kill('SIGKILL') && done, { order: -2 })
  const has = async (path) => (await cli(['cat', copy, path])).status === 0
  await until(() => has('/a'))
  const witness = await follower(t, key, bootstrap)
  child.kill('SIGSTOP')
  for (const name of 'bcd')
    await witness.reaches(await written(store, (drive) => drive.put(name, name)))
  await witness.stop()
  child.kill('SIGCONT')
  await until(() => has('/d'))
  child.kill('SIGTERM')
  t.is((await done).status, 0)
})

test('a follower keeps to its path, or to the list', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { 'a/1': '1', 'ab/1': '2' }), await testnet(t)]
  const { key } = await seeder(t, store, bootstrap)
  const part = await follower(t, key, bootstrap, { path: '/a' })
  const list = await follower(t, key, bootstrap, { metadataOnly: true })
  await part.reaches(3)
  await add(store, folder(t, { 'a/2': '3', 'ab/2': '4' }))
  await Promise.all([part.reaches(5), list.reaches(5)])
  t.alike([part.results, list.results], [['ok /a/1', 'ok /a/2'], []])
  const storedIn = async ({ store }) => (await using(store, { readOnly: true }, info)).stored.files
  t.alike([await storedIn(part), await storedIn(list)], [2, 0])
})

test(
  "share goes on over a repair's swap, and a follower gets what had rotted",
  NEEDS.deleteOpen,
  async (t) => {
    const files = { bad: noise(70_000), good: 'good' }
    const [{ store, source }, bootstrap] = [await storeOf(t, files), await testnet(t)]
    rot(store, '.blob', files.bad.subarray(0, 20))
    const { key, trouble } = await seeder(t, store, bootstrap)
    const mirror = await follower(t, key, bootstrap, { timeout: 1000 })
    await until(() => mirror.notes.some((note) => note.includes('but for files')))
    t.alike(
      [mirror.results, trouble.map(({ path }) => path)],
      [['unavailable /bad', 'ok /good'], ['/bad']]
    )

    rmSync(join(store, 'db/CURRENT'))
    t.is((await repaired(store, { from: [source] })).status, 'restored')
    await written(store, (drive) => drive.put('/later', 'later'))
    await until(() => mirror.results.includes('ok /later'))
    await mirror.stop()
    const again = await follower(t, key, bootstrap, { store: mirror.store })
    await again.reaches(4)
    t.alike([...mirror.results.slice(2), ...again.results].sort(), ['ok /bad', 'ok /later'])
  }
)

test('the index catches up beside writers, and none of them fails', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, someFiles(3000, 1)), await testnet(t)]
  const { key } = await seeder(t, store, bootstrap)
  const target = join(folder(t), 'file')
  for (let n = 0; n < 8; n++) await written(store, (drive) => drive.put(`/n${n}`, `new ${n}`))
  await until(() => fetchByHash(key, sha1('new 7'), target, { bootstrap }).catch(() => false))

  // The index is current once a lookup in it names the newest file, with no help from a diff.
  const indexed = async (drive) =>
    all((await storedIndex(Drive.of(drive)))?.pathsOf(sha1('new 7')) ?? [])
  await until(async () => (await using(store, { readOnly: true }, indexed)).includes('/n7'))
  const found = await using(store, { readOnly: true }, (drive) =>
    all(findByHash(drive, sha1('new 0')))
  )
  t.alike(
    found.map(({ path }) => path),
    ['/n0']
  )
})

test('a backup is shared without a changed byte, under an id of its own', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  const backup = copyOf(t, store)
  const before = snapshot(backup)
  const sharing = await seeder(t, backup, bootstrap)
  t.alike(await cloneInto(newStore(t), sharing.key, { bootstrap }), { '/a': 'ok' })
  await sharing.close()
  t.alike(snapshot(backup), before)
  t.not((await seeder(t, store, bootstrap)).id, sharing.id)
})

/** Has a clone learn a longer length, and `count` of the new blocks, as a plain Hyperdrive would. */
async function strand(store, copy, key, count) {
  await plainly(store, (source) =>
    plainly(
      copy,
      async (replica) => {
        const start = replica.core.length
        const stream = replica.replicate(true)
        stream
          .pipe(source.replicate(false).on('error', () => {}))
          .pipe(stream.on('error', () => {}))
        await until(() => replica.core.length === source.core.length)
        await replica.core.download({ start, end: start + count }).done()
        stream.destroy()
      },
      Buffer.from(key, 'hex')
    )
  )
}

test('a clone that has heard of a newer version is read and shared at the one it has', async (t) => {
  const bootstrap = await testnet(t)
  for (const count of [0, 7]) {
    const [{ store }, copy] = [await storeOf(t, { a: 'a', b: 'b' }), newStore(t)]
    const sharing = await seeder(t, store, bootstrap)
    await cloneInto(copy, sharing.key, { bootstrap })
    await sharing.close()
    const later = someFiles(40, 10, 'c')
    await add(store, folder(t, later))
    await strand(store, copy, sharing.key, count)

    const names = ['a', 'b', ...Object.keys(later).slice(0, count)]
    t.alike(
      await pathsIn(copy),
      names.map((name) => `/${name}`)
    )
    const { stdout, stderr, status } = await cli(['cat', copy, '/b'])
    t.alike([status, stdout, /version 43 is known/.test(stderr)], [0, 'b', true])
    t.is((await using(copy, { readOnly: true }, info)).newerVersion, 43)

    await seeder(t, copy, bootstrap)
    const third = newStore(t)
    await fails(t, 'REQUEST_TIMEOUT', cloneInto(third, sharing.key, { bootstrap, timeout: 1000 }))
    t.is(String(await using(third, { readOnly: true }, (drive) => drive.get('/a'))), 'a')
  }
})

test('a follower whose first list is cut says of no version that it is here', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a', b: 'b' }), await testnet(t)]
  const key = await using(store, { readOnly: true }, (drive) => drive.key.toString('hex'))
  const headerOnly = newStore(t)
  await strand(store, headerOnly, key, 1)
  await seeder(t, headerOnly, bootstrap)
  const mirror = await follower(t, key, bootstrap, { timeout: 300 })
  await until(() => mirror.drive.core.contiguousLength === 1)
  await delay(1000)
  await seeder(t, store, bootstrap)
  await mirror.reaches(3)
  t.alike(
    mirror.notes.filter((note) => note.includes('is here')),
    ['version 3 is here']
  )
})

test('three partial clones make a whole one, with the writer offline', async (t) => {
  const parts = ['a', 'b', 'c']
  const files = Object.assign({}, ...parts.map((part) => someFiles(4, 200_000, `${part}/`)))
  const [{ store }, bootstrap] = [await storeOf(t, files), await testnet(t)]
  const { key, close } = await seeder(t, store, bootstrap)
  const disks = parts.map(() => newStore(t))
  for (const [at, disk] of disks.entries())
    await cloneInto(disk, key, { bootstrap, path: parts[at] })
  await close()
  for (const disk of disks) await seeder(t, disk, bootstrap)
  const [whole, out] = [newStore(t), folder(t)]
  await cloneInto(whole, key, { bootstrap })
  await using(whole, { readOnly: true }, (drive) => statuses(extract(drive, out)))
  t.alike(contents(out, null), files)
})

for (const [age, count] of Object.entries({ shorter: 1, 'as long': 2, longer: 3 })) {
  test(`share and clone name another history that is ${age}, and keep their own`, async (t) => {
    const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
    const [other, copy] = [copyOf(t, store), newStore(t)]
    await adopt(other)
    await add(other, folder(t, someFiles(count, 10, 'other')))
    await add(store, folder(t, { mine: 'mine', more: 'more' }))
    const { key, close } = await seeder(t, store, bootstrap)
    await cloneInto(copy, key, { bootstrap })
    await close()

    const { trouble } = await seeder(t, other, bootstrap)
    await fails(
      t,
      'DIVERGED',
      using(copy, {}, (drive) => all(clone(drive, { bootstrap })))
    )
    const mirror = await follower(t, key, bootstrap, { store: copy })
    await until(() => mirror.notes.includes('DIVERGED') && trouble.length > 0)
    t.ok(/two histories/.test(trouble[0].message))

    await seeder(t, store, bootstrap)
    await mirror.reaches(await written(store, (drive) => drive.put('/z', 'z')))
    t.alike(await pathsIn(copy), ['/a', '/mine', '/more', '/z'])
  })
}

test('a follower takes no content from a history whose list has diverged', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a', b: 'b' }), await testnet(t)]
  const other = copyOf(t, store)
  await adopt(other)
  await add(other, folder(t, { stray: 'stray' }))
  const version = await written(store, (drive) => drive.del('/a'))
  const { key } = await seeder(t, store, bootstrap)
  const mirror = await follower(t, key, bootstrap)
  await mirror.reaches(version)
  const stray = await seeder(t, other, bootstrap)
  await until(() => mirror.notes.includes('DIVERGED'))
  await stray.close()
  await mirror.reaches(await written(store, (drive) => drive.put('/c', 'c')))
  t.alike(mirror.results, ['ok /b', 'ok /c'])
})

test('partial clones of different versions make a whole one', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, someFiles(5, 100_000, 'a/')), await testnet(t)]
  const { key, close } = await seeder(t, store, bootstrap)
  const [older, newer] = [newStore(t), newStore(t)]
  await cloneInto(older, key, { bootstrap })
  await close()
  await add(store, folder(t, someFiles(7, 100_000, 'b/')))
  const again = await seeder(t, store, bootstrap)
  await cloneInto(newer, key, { bootstrap, path: '/b' })
  await again.close()
  for (const part of [older, newer]) await seeder(t, part, bootstrap)
  for (let round = 0; round < 4; round++) {
    t.alike(Object.values(await cloneInto(newStore(t), key, { bootstrap })), Array(12).fill('ok'))
  }
})

test(
  'a store that is replaced beneath share is still not counted as its own copy',
  NEEDS.deleteOpen,
  async (t) => {
    const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
    const backup = copyOf(t, store)
    const [shared, notes] = [copyOf(t, store), []]
    const sharing = await share(shared, { bootstrap, onNote: (note) => notes.push(note) })
    t.teardown(() => sharing.close(), { order: -1 })
    rmSync(shared, { recursive: true })
    cpSync(backup, shared, { recursive: true })
    await until(() => notes.some((note) => note.includes('seeder id')))
    t.alike(
      await using(shared, { readOnly: true }, (drive) => all(copies(drive, { bootstrap }))),
      []
    )
  }
)

test('a follower drops the versions that the writer gives up, and says so', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  const backup = copyOf(t, store)
  await add(store, folder(t, { lost: 'lost' }))
  const first = await seeder(t, store, bootstrap)
  const mirror = await follower(t, first.key, bootstrap)
  await mirror.reaches(3)
  await first.close()

  cpSync(join(store, 'head.json'), join(backup, 'head.json'))
  await repaired(backup)
  await adopt(backup, { force: true })
  await add(backup, folder(t, { b: 'b', c: 'c' }))
  await seeder(t, backup, bootstrap)
  await mirror.reaches(4)
  t.ok(mirror.notes.some((note) => note.includes('has given up')))
  t.alike(await statuses(mirror.drive.verifyAll()), { '/a': 'ok', '/b': 'ok', '/c': 'ok' })
})

test('a seeder tells of rot in its list of files, and clone refuses the original', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a', b: 'b' }), await testnet(t)]
  await using(store, {}, async (drive) => {
    await fails(t, 'INVALID_ARGUMENT', all(clone(drive, { bootstrap })))
    await tamper(drive.core, 1, (block) => (block[block.length - 9] ^= 1))
  })
  const { key, trouble } = await seeder(t, store, bootstrap)
  await fails(t, 'REQUEST_TIMEOUT', cloneInto(newStore(t), key, { bootstrap, timeout: 2000 }))
  t.ok(trouble.some(({ damaged, message }) => damaged && message.includes('list of files')))
})
