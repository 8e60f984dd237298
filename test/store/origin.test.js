import { execFileSync } from 'node:child_process'
import { chmodSync, mkdirSync, renameSync, rmSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { adopt, info } from '../../dist/index.js'
import { fails, folder } from '../helpers.js'
import { HAS, lacks, NEEDS } from '../tools.js'
import { BACK_UP, RESTORE } from './copying.js'
import {
  add,
  addPlainly,
  copyOf,
  newStore,
  pathsIn,
  plainly,
  repaired,
  storeOf,
  using
} from './stores.js'

const skip = lacks('rsync')
const addOne = (t, store, name) => add(store, folder(t, { [name]: name }))

async function needsAdopting(t, store) {
  t.ok((await fails(t, 'READ_ONLY', addOne(t, store, 'x'))).reason.includes('adopt'))
  await adopt(store)
  t.is((await addOne(t, store, 'x'))[0].status, 'added')
}

for (const [way, backUp] of Object.entries(BACK_UP)) {
  test(`a backup by ${way} is a copy, and the store stays the original`, { skip }, async (t) => {
    const [{ store }, backup] = [await storeOf(t, { a: 'a' }), newStore(t)]
    backUp(store, backup)
    await needsAdopting(t, backup)
    t.is((await addOne(t, store, 'b'))[0].status, 'added')
    t.alike(await pathsIn(store), ['/a', '/b'])
  })
}

for (const [way, restore] of Object.entries(RESTORE)) {
  test(`a backup that is put back by ${way} is a copy`, { skip }, async (t) => {
    for (const write of [add, addPlainly]) {
      const [{ store }, backup] = [await storeOf(t, { a: 'a' }), newStore(t)]
      BACK_UP['cp -a'](store, backup)
      await write(store, folder(t, { b: 'b' }))
      restore(backup, store)
      t.alike(await pathsIn(store), ['/a'])
      await needsAdopting(t, store)
    }
  })
}

test('a store that has no head record is told from its copies too', { skip }, async (t) => {
  const [store, backup, linked] = [newStore(t), newStore(t), newStore(t)]
  await addPlainly(store, folder(t, { a: 'a' }))
  BACK_UP['cp -a'](store, backup)
  await addPlainly(store, folder(t, { b: 'b' }))
  BACK_UP['cp -al'](store, linked)
  await needsAdopting(t, linked)
  RESTORE.rsync(backup, store)
  await needsAdopting(t, store)
})

test('a store stays the original when it is renamed, opened to a group or written plainly', async (t) => {
  const [{ store }, renamed] = [await storeOf(t, { a: 'a' }), newStore(t)]
  renameSync(store, renamed)
  if (HAS.modes) execFileSync('chmod', ['-R', 'g+rX', renamed])
  await addOne(t, renamed, 'b')
  await plainly(renamed, (drive) => drive.put('/c', 'c'))
  await addOne(t, renamed, 'd')
  t.alike(await pathsIn(renamed), ['/a', '/b', '/c', '/d'])
})

test(
  'a repair leaves the original the original, and a restored backup a copy',
  { skip },
  async (t) => {
    const [{ store }, backup] = [await storeOf(t, { a: 'a' }), newStore(t)]
    BACK_UP['cp -a'](store, backup)
    rmSync(join(store, 'db/CURRENT'))
    t.is((await repaired(store)).writable, true)
    await addOne(t, store, 'b')

    RESTORE.rsync(backup, store)
    rmSync(`${store}.damaged`, { recursive: true })
    rmSync(join(store, 'db/CURRENT'))
    const { status, writable, reason } = await repaired(store)
    t.alike([status, writable, /adopt/.test(reason)], ['restored', false, true])
    await needsAdopting(t, store)
  }
)

test('stores, and all that a repair makes, are closed to other users', NEEDS.modes, async (t) => {
  const modeOf = (path) => (statSync(path).mode & 0o777).toString(8)
  const [made, empty, shared] = [newStore(t), newStore(t), newStore(t)]
  for (const [store, mode] of [
    [empty, 0o755],
    [shared, 0o750]
  ]) {
    mkdirSync(store)
    chmodSync(store, mode)
  }
  for (const store of [made, empty, shared]) await addOne(t, store, 'a')
  t.alike([made, empty, shared].map(modeOf), ['700', '700', '750'])

  chmodSync(made, 0o755)
  chmodSync(join(made, 'db'), 0o710)
  rmSync(join(made, 'db/CURRENT'))
  const { kept } = await repaired(made)
  t.alike([kept, join(made, 'db')].map(modeOf), ['700', '710'])
})

test('a restored store stays a copy when its CURRENT is then damaged', { skip }, async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  const backup = copyOf(t, store)
  await using(store, {}, (drive) => drive.put('/b', 'b'))
  RESTORE['rsync without times'](backup, store)
  truncateSync(join(store, 'db/CURRENT'), 4)
  await repaired(store, {})
  t.absent((await info(store)).writable)
})
