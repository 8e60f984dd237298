// Clones of a local store, and mirrors that stay in bounds.
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { clone, info, remove, share } from '../../dist/index.js'
import { redate, story } from '../events/records.js'
import { all, fails, folder, noise, statuses, testnet, until } from '../helpers.js'
import { inPlace, rotFile, verdicts } from '../in-place/folders.js'
import { add, newStore, snapshot, storeOf, tamper, using } from '../store/stores.js'
import { follower, seeder, written } from './mirrors.js'

const DAY = 86_400_000

const absent = (store) =>
  using(store, { readOnly: true }, async (drive) =>
    (await all(drive.files())).filter(({ stored }) => stored === false).map(({ path }) => path)
  )

const hasEarlier = (store, version, path) =>
  using(store, { readOnly: true }, (drive) =>
    drive
      .checkout(version)
      .get(path, { wait: false })
      .then(
        () => true,
        (error) => !error.pruned
      )
  )

test('a local store is cloned in part, in whole and again, and is only read', async (t) => {
  const [from, usb] = [newStore(t), newStore(t)]
  await add(from, folder(t, { 'a/1': '1', 'b/2': '2', 'b/empty': '' }))
  const before = [snapshot(from), readFileSync(join(from, 'events.log'))]
  t.alike(await all(clone(usb, { from, metadataOnly: true })), [])
  t.alike(await absent(usb), ['/a/1', '/b/2'])
  t.alike(await statuses(clone(usb, { from, path: '/a' })), { '/a/1': 'ok' })
  t.alike(await absent(usb), ['/b/2'])
  t.alike([snapshot(from), readFileSync(join(from, 'events.log'))], before)

  await add(from, folder(t, { c: '3' }))
  await all(clone(usb, { from }))
  const [ours, theirs] = [await info(usb), await info(from)]
  t.alike([ours.key, ours.version, ours.writable, await absent(usb)], [theirs.key, 5, false, []])
  t.absent(await using(usb, { readOnly: true }, (drive) => drive.core.keyPair))

  for (const target of [from, join(from, 'inside')])
    await fails(t, 'INVALID_ARGUMENT', all(clone(target, { from })))
  await fails(t, 'NOT_A_STORE', all(clone((await inPlace(t)).store, { from })))
})

test('what the source cannot give fails alone, with its reason', async (t) => {
  const [{ store: from, source }, usb] = [await inPlace(t), newStore(t)]
  rotFile(join(source, 'big'))
  const [big, ...others] = await all(clone(usb, { from }))
  t.alike(
    [big.status, big.damaged, others.map(({ status }) => status)],
    ['unavailable', undefined, ['ok', 'ok']]
  )
  t.ok(/cannot give it: .*damaged in its folder/.test(big.reason))
  t.is((await verdicts(usb))['/d/small'], 'ok')
})

test('a source whose list of files is damaged is named at once', async (t) => {
  const { store: from } = await storeOf(t, { a: '1', b: '2', c: '3' })
  await using(from, {}, (drive) => tamper(drive.core, 1))
  t.is((await fails(t, 'STORE_DAMAGED', all(clone(newStore(t), { from })))).path, from)
})

test('a file that has left its folder is listed as not stored', async (t) => {
  const { store, source } = await inPlace(t)
  rmSync(join(source, 'big'))
  t.alike(await absent(store), ['/big'])
})

test('"prune" drops what was withdrawn long enough ago, by the record of the clone', async (t) => {
  const [from, usb] = [newStore(t), newStore(t)]
  await add(from, folder(t, { early: 'e', late: 'l', stays: 's' }))
  for (const path of [null, '/early', '/late']) {
    if (path) await all(remove(from, path))
    await all(clone(usb, { from, prune: 30 * DAY }))
  }
  t.alike(await story(usb), ['clone, ok', 'clone, ok', 'clone, ok'])
  redate(
    usb,
    [50, 31, 29].map((days) => Date.now() - days * DAY)
  )
  const pruned = []
  await all(clone(usb, { from, prune: 30 * DAY, onPruned: ({ path }) => pruned.push(path) }))
  t.alike(
    [pruned, await hasEarlier(usb, 4, '/early'), await hasEarlier(usb, 4, '/late')],
    [['/early'], false, true]
  )
})

test('a follower prunes when the time has come, with no new version, and goes on', async (t) => {
  const [store, bootstrap] = [newStore(t), await testnet(t)]
  await add(store, folder(t, { gone: 'g', stays: 's' }))
  const pruned = []
  const options = { prune: 500, onPruned: ({ path }) => pruned.push(path) }
  const mirror = await follower(t, (await seeder(t, store, bootstrap)).key, bootstrap, options)
  await mirror.reaches(3)
  await written(store, (drive) => drive.del('/gone'))
  await until(() => pruned.length > 0)
  await mirror.reaches(await written(store, (drive) => drive.put('/new', 'n')))
  t.alike(
    [pruned, await absent(mirror.store), await hasEarlier(mirror.store, 3, '/gone')],
    [['/gone'], [], false]
  )
})

test('no transfer is faster than its limit, and none times out over it', async (t) => {
  const [store, bootstrap] = [newStore(t), await testnet(t)]
  await add(store, folder(t, { big: noise(600_000) }))
  const limitRate = 500_000
  async function isSlow(options) {
    const start = performance.now()
    t.alike(await statuses(clone(newStore(t), options)), { '/big': 'ok' })
    return performance.now() - start > 1000
  }
  t.ok(await isSlow({ from: store, limitRate }), 'from a local store')
  for (const [ofShare, ofClone] of [[limitRate], [undefined, limitRate]]) {
    const sharing = await share(store, { bootstrap, limitRate: ofShare })
    t.ok(await isSlow({ key: sharing.key, bootstrap, limitRate: ofClone }))
    await sharing.close()
  }
  await fails(t, 'INVALID_ARGUMENT', share(store, { bootstrap, limitRate: 0 }))
})
