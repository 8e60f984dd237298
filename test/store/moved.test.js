// A store is a folder: what runs on one must not follow its path to another.
import { cpSync, existsSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import {
  clone,
  copies,
  extract,
  info,
  openStore,
  repair,
  serve,
  share,
  verifyStore
} from '../../dist/index.js'
import { all, fails, noise, script, testnet, until } from '../helpers.js'
import { NEEDS } from '../tools.js'
import { cloneInto, copyOf, newStore, pathsIn, snapshot, someFiles, storeOf } from './stores.js'

/** Each takes the store's name or its database away, and gives where the files are now. */
const DISTURBANCES = {
  moved(store) {
    renameSync(store, `${store}.old`)
    return `${store}.old`
  },
  deleted: (store) => rmSync(store, { recursive: true }),
  'swapped for another'(store, other) {
    renameSync(store, `${store}.old`)
    renameSync(other, store)
    return `${store}.old`
  },
  'swapped for its own copy'(store) {
    renameSync(store, `${store}.old`)
    cpSync(`${store}.old`, store, { recursive: true })
    return `${store}.old`
  },
  'given another database'(store, other) {
    rmSync(join(store, 'db'), { recursive: true })
    cpSync(join(other, 'db'), join(store, 'db'), { recursive: true })
  }
}

const look = (store) => existsSync(store) && snapshot(store)

for (const [name, disturb] of Object.entries(DISTURBANCES)) {
  test(
    `a writer whose store is ${name} touches nothing under the old name`,
    NEEDS.linux,
    async (t) => {
      const [{ store }, other] = [
        await storeOf(t, { a: 'a' }),
        await storeOf(t, someFiles(3, 9000))
      ]
      const drive = await openStore(store)
      await drive.put('/b', noise(9000))
      const now = disturb(store, other.store)
      const before = look(store)
      await until(() =>
        drive.put('/b', noise(9000)).then(
          () => false,
          () => true
        )
      )
      await fails(t, 'STORE_MOVED', drive.put('/c', 'c'))
      await fails(t, 'STORE_MOVED', drive.del('/a'))
      await fails(t, 'STORE_MOVED', drive.close())
      t.alike(look(store), before)
      if (now) t.alike(await pathsIn(now), ['/a', '/b'])
    }
  )
}

test(
  'a database that has been written over is not closed, which would delete files',
  NEEDS.deleteOpen,
  async (t) => {
    const [{ store }, other] = [await storeOf(t, { a: 'a' }), await storeOf(t, someFiles(3, 9000))]
    const { stdout } = await script(
      `import { execFileSync } from 'node:child_process'
    import { openStore } from 'hyperdrive-hashes'
    const [store, other] = process.argv.slice(1)
    const drive = await openStore(store)
    execFileSync('sh', ['-c', 'rm "$1"/db/* && cp "$2"/db/* "$1"/db', 'sh', store, other])
    console.log(await drive.close().catch(({ code }) => code))
    process.exit()`,
      store,
      other.store
    )
    t.is(stdout, 'STORE_MOVED\n')
    t.alike(snapshot(join(store, 'db')), snapshot(join(other.store, 'db')))
  }
)

test('a verification does not pass for a store that has gone', NEEDS.deleteOpen, async (t) => {
  const { store } = await storeOf(t, someFiles(3, 10))
  const run = verifyStore(store)
  await fails(t, 'STORE_MOVED', async () => {
    for await (const { status } of run) if (status) rmSync(store, { recursive: true, force: true })
  })
  t.alike([run.summary.ok, existsSync(store)], [false, false])
})

test('a repair does not put its new database into another store', NEEDS.deleteOpen, async (t) => {
  const [{ store }, other] = [await storeOf(t, { a: 'a' }), await storeOf(t, { b: 'b' })]
  const [backup, before] = [copyOf(t, store), snapshot(other.store)]
  rmSync(join(store, 'db/CURRENT'))
  const onNote = () => DISTURBANCES['swapped for another'](store, other.store)
  await fails(t, 'STORE_MOVED', all(repair(store, { from: [backup], onNote })))
  t.alike(snapshot(store), before)
})

test(
  'serve gives nothing of a store that has gone, nor of another in its place',
  NEEDS.deleteOpen,
  async (t) => {
    const [{ store }, other] = [await storeOf(t, { a: 'own' }), await storeOf(t, { a: 'other' })]
    const errors = []
    const { url, close } = await serve(store, {
      port: 0,
      onDamage: ({ code }) => errors.push(code)
    })
    t.teardown(close, { order: -1 })
    const ask = async () => {
      const response = await fetch(`${url}files/a`)
      const text = await response.text()
      return response.ok ? text : response.status
    }
    const old = DISTURBANCES['swapped for another'](store, other.store)
    await until(() => errors.length > 0)
    t.alike([errors, await ask()], [['STORE_MOVED'], 503])
    rmSync(store, { recursive: true })
    renameSync(old, store)
    await until(async () => (await ask()) === 'own')
  }
)

test(
  'a mirror that has been deleted is no copy, however it is shared',
  NEEDS.deleteOpen,
  async (t) => {
    const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
    const { key, close } = await share(store, { bootstrap })
    t.teardown(close, { order: -1 })
    const mirrors = [newStore(t), newStore(t), newStore(t)]
    for (const mirror of mirrors) await cloneInto(mirror, key, { bootstrap })
    const open = await openStore(mirrors[0])
    for (const shared of [open, mirrors[1]])
      t.teardown((await share(shared, { bootstrap })).close, { order: -1 })
    const following = fails(t, 'STORE_MOVED', all(clone(mirrors[2], { bootstrap, follow: true })))
    const counted = async () => (await all(copies(store, { bootstrap, timeout: 2000 }))).length
    await until(async () => (await counted()) === 3)

    for (const mirror of mirrors) rmSync(mirror, { recursive: true, maxRetries: 5 })
    await following
    await until(async () => (await counted()) === 0)
    await fails(t, 'STORE_MOVED', open.close())
    t.alike([mirrors.filter(existsSync), (await info(store)).files], [[], 1])
  }
)

test('a reader whose store is deleted stops, and blames no file', NEEDS.deleteOpen, async (t) => {
  for (const read of [verifyStore, (store) => extract(store, newStore(t))]) {
    const { store } = await storeOf(t, someFiles(3000, 5000))
    const seen = new Set()
    async function run() {
      for await (const { status } of read(store)) {
        if (seen.size === 0) await sleep(1000, rmSync(store, { recursive: true }))
        seen.add(status === 'written' ? 'ok' : status)
      }
    }
    // What extract can still read from the files that it has open is as good as ever.
    if (read === verifyStore) await fails(t, 'STORE_MOVED', run)
    else await run().catch(({ code }) => t.is(code, 'STORE_MOVED'))
    t.alike([...seen], ['ok'])
  }
})
