// Functions take a drive or the path of a store, and close only what they have opened.
import { chmodSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import * as api from '../../dist/index.js'
import { all, contents, fails, folder, setup, sha1, statuses } from '../helpers.js'
import { NEEDS } from '../tools.js'
import { newStore, snapshot, storeOf, using } from './stores.js'

test('a path does for a drive, and the store is closed afterwards', async (t) => {
  const [store, source, out] = [newStore(t), folder(t, { a: 'abc', b: 'b' }), folder(t)]
  t.is((await all(api.importPaths(store, source, { dryRun: true }))).length, 2)
  t.absent(existsSync(store))
  t.alike(await statuses(api.importPaths(store, source)), { '/a': 'added', '/b': 'added' })
  t.alike(await statuses(api.remove(store, '/b')), { '/b': 'removed' })
  t.is((await api.info(store)).files, 1)
  t.is((await all(api.history(store))).length, 3)
  t.is((await api.hashEntry(store, '/a')).hashes.sha1, sha1('abc'))
  t.is((await all(api.findByHash(store, sha1('abc'), { rebuild: true })))[0].path, '/a')
  t.alike(await statuses(api.verifyStore(store)), { '/a': 'ok' })
  await all(api.extract(store, out))
  t.alike(contents(out), { a: 'abc' })
  await using(store, {}, (drive) => drive.put('/c', 'c'))

  await fails(t, 'NOT_A_STORE', api.info(source))
  await fails(t, 'INVALID_ARGUMENT', api.info((await setup(t)).plain))
  await fails(t, 'INVALID_ARGUMENT', api.connect(store))
  await fails(t, 'INVALID_ARGUMENT', api.atVersion(store, 1))
})

test("reading at any version leaves an app's drive open", async (t) => {
  const { drive } = await setup(t, { files: { a: 'a', b: 'b' } })
  for (const at of [2, 3]) {
    await all(api.manifest(drive, { format: 'gnu', at }))
    await all(api.check(drive, drive, { at }))
    await all(api.findKnown(drive, drive, { at }))
    await (await api.atVersion(drive, at)).close()
    await fails(t, 'READ_ONLY', drive.checkout(at).clearAll())
    t.is(String(await drive.get('/a')), 'a')
  }
})

test('a store that is open read-only refuses every change', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  const before = snapshot(store)
  await using(store, { readOnly: true }, async (drive) => {
    for (const [name, ...args] of [
      ['del', '/a'],
      ['truncate', 1],
      ['clear', '/a'],
      ['clearAll'],
      ['purge']
    ])
      await fails(t, 'READ_ONLY', drive[name](...args))
    await fails(t, 'READ_ONLY', drive.batch().del('/a'))
  })
  t.alike(snapshot(store), before)
})

test('a writer is warned if all users can read the secret key', NEEDS.modes, async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  async function notes(options) {
    const told = []
    await using(
      store,
      { ...options, onNote: (note) => told.push(/secret key/.test(note)) },
      () => {}
    )
    return told
  }
  chmodSync(join(store, 'db'), 0o755)
  t.alike(await notes(), [])
  chmodSync(store, 0o755)
  t.alike([await notes(), await notes({ readOnly: true })], [[true], []])
})
