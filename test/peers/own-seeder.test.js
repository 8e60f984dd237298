import { rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import DHT from 'hyperdht'
import { adopt, clone, info, repair } from '../../dist/index.js'
import { all, fails, testnet, until } from '../helpers.js'
import { cloneInto, copyOf, newStore, storeOf, using } from '../store/stores.js'
import { NEEDS } from '../tools.js'
import { follower, seeder } from './mirrors.js'

test("no command takes a store's own share for a peer", NEEDS.deleteOpen, async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  const peers = { bootstrap, timeout: 1000 }
  const [backup, mirror] = [copyOf(t, store), newStore(t)]
  const { key, close } = await seeder(t, backup, bootstrap)
  await fails(t, 'REQUEST_TIMEOUT', adopt(backup, peers))
  t.is((await info(backup)).writable, false)

  await cloneInto(mirror, key, peers)
  await close()
  await seeder(t, mirror, bootstrap)
  await fails(t, 'REQUEST_TIMEOUT', all(clone(mirror, peers)))
  rmSync(join(mirror, 'db/CURRENT'))
  await fails(t, 'REQUEST_TIMEOUT', all(repair(mirror, peers)))
})

test('adopt names a seeder that does not answer, and stops', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  const backup = copyOf(t, store)
  const [dht, keyPair] = [new DHT({ bootstrap, host: '127.0.0.1' }), DHT.keyPair()]
  t.teardown(() => dht.destroy())
  const topic = await using(store, { readOnly: true }, ({ discoveryKey }) => discoveryKey)
  await dht.announce(topic, keyPair).finished()

  for (const force of [false, true]) {
    if (force) await seeder(t, store, bootstrap)
    const { message } = await fails(
      t,
      'REQUEST_TIMEOUT',
      adopt(backup, { bootstrap, force, timeout: 2000 })
    )
    t.ok(message.includes(keyPair.publicKey.toString('hex')))
    t.alike([/Wait.*without --peers.*forks/.test(message), /force/.test(message)], [true, false])
  }
  t.is((await info(backup)).writable, false)
  await dht.unannounce(topic, keyPair)
  t.is((await adopt(backup, { bootstrap })).status, 'adopted')
})

test('a mirror that holds nothing is no witness for adopt', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  const backup = copyOf(t, store)
  await follower(t, (await info(store)).key, bootstrap)
  const refuses = async () => {
    const { message } = await adopt(backup, { bootstrap, timeout: 1000 }).catch((error) => error)
    return /nothing of this drive/.test(message)
  }
  await until(refuses, 20_000)
  t.is((await info(backup)).writable, false)
})
