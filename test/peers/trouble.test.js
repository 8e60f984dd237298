// What a seeder or a follower does about rot, about files that it never took, and about a wrong clock.
import test from 'brittle'
import Hyperswarm from 'hyperswarm'
import DHT from 'hyperdht'
import { clone, info, verifyStore } from '../../dist/index.js'
import { all, claimOf, cli, fails, noise, setup, statuses, testnet, until } from '../helpers.js'
import { newStore, repaired, rot, storeOf, using } from '../store/stores.js'
import { follower, seeder, written } from './mirrors.js'

test('one rotten block costs a plain peer no other file', async (t) => {
  const files = { bad: noise(200_000, 1), good: noise(200_000, 2) }
  const [{ store }, bootstrap] = [await storeOf(t, files), await testnet(t)]
  rot(store, '.blob', files.bad.subarray(0, 20))
  const { key } = await seeder(t, store, bootstrap)
  const { plain } = await setup(t, { key: Buffer.from(key, 'hex') })
  const swarm = new Hyperswarm({
    dht: new DHT({ bootstrap, host: '127.0.0.1', firewalled: false })
  })
  t.teardown(() => swarm.destroy(), { order: -1 })
  swarm.on('connection', (socket) => plain.replicate(socket.on('error', () => {})))
  swarm.join(plain.discoveryKey, { server: false })
  await until(() => plain.version === 3)
  await fails(t, 'REQUEST_TIMEOUT', plain.get('/bad', { timeout: 2000 }))
  t.alike(await plain.get('/good', { timeout: 20_000 }), files.good)
})

test('a follower names a fault again after a restart, until it is mended', async (t) => {
  const files = { rots: noise(70_000) }
  const [{ store, source }, bootstrap] = [await storeOf(t, files), await testnet(t)]
  await written(store, ({ drive }) =>
    drive.put('/false', Buffer.from('abc'), { metadata: claimOf('xyz') })
  )
  const { key } = await seeder(t, store, bootstrap)
  const mirror = newStore(t)
  async function follow(version) {
    const { reaches, stop, results } = await follower(t, key, bootstrap, { store: mirror })
    await reaches(version)
    await stop()
    return results
  }
  t.alike(await follow(3), ['mismatch /false', 'ok /rots'])
  t.alike(await follow(3), ['mismatch /false'])
  await written(store, (drive) => drive.put('/false', 'abc'))
  t.is((await follow(4)).at(-1), 'ok /false')
  t.alike(await follow(4), [])

  // Rot that it meets only as it seeds.
  rot(mirror, '.blob', files.rots.subarray(0, 20))
  const damage = []
  const seeding = await follower(t, key, bootstrap, {
    store: mirror,
    onDamage: ({ path }) => damage.push(path)
  })
  await seeding.reaches(4)
  await cli(['copies', store, '--bootstrap', bootstrap.join()])
  await until(() => damage.length > 0)
  await seeding.stop()
  t.alike(await follow(4), ['unavailable /rots'])
  await written(store, (drive) => drive.put('/rots', 'new'))
  await follow(5)
  t.alike(await follow(5), ['unavailable /rots'], 'the history still has it')
  await repaired(mirror, { from: [source] })
  t.alike(await follow(5), [])
})

test('the paths of a clone add up, and what it never took has not failed', async (t) => {
  const files = { 'a/1': '1', 'b/2': '2', 'c/3': '3' }
  const [{ store }, bootstrap] = [await storeOf(t, files), await testnet(t)]
  const [{ key }, part] = [await seeder(t, store, bootstrap), newStore(t)]
  const path = ['/b', '/a', '/a/1']
  t.alike(await statuses(clone(part, { key, bootstrap, path })), { '/a/1': 'ok', '/b/2': 'ok' })
  await fails(t, 'NOT_FOUND', all(clone(part, { bootstrap, path: ['/a', '/typo'] })))
  t.is((await statuses(verifyStore(part)))['/c/3'], 'unavailable')
  const { ok, failed, never } = (await info(part)).verified
  t.alike([ok, failed, never], [2, 0, 1])

  const mirror = await follower(t, key, bootstrap, { path })
  await mirror.reaches(4)
  t.alike(mirror.results, ['ok /a/1', 'ok /b/2'])
})

test('share offers new versions after the clock is set back', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  const { key } = await seeder(t, store, bootstrap)
  const mirror = await follower(t, key, bootstrap)
  await mirror.reaches(2)
  const { now } = Date
  t.teardown(() => (Date.now = now), { order: -3 })
  Date.now = () => now() - 3_600_000
  await using(store, {}, (drive) => drive.put('/b', 'b'))
  await mirror.reaches(3)
  t.alike(mirror.results, ['ok /a', 'ok /b'])
})
