import { execFileSync } from 'node:child_process'
import {
  copyFileSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { adopt, info, repair } from '../../dist/index.js'
import { all, CLI, fails, folder, run, statuses } from '../helpers.js'
import {
  add,
  addPlainly,
  copyOf,
  dbFile,
  everyBlock,
  HARM,
  killedAdd,
  newStore,
  pathsIn,
  plainly,
  repaired,
  rot,
  snapshot,
  someFiles,
  storeOf,
  using
} from '../store/stores.js'
import { cannotRun, lacks } from '../tools.js'

const SHARED = someFiles(2, 9000)
const keyOf = async (store) => (await using(store, { readOnly: true }, info)).key

function loseManifest(store) {
  for (const name of readdirSync(join(store, 'db'))) {
    if (name.startsWith('MANIFEST')) rmSync(join(store, 'db', name))
  }
}

const newestTable = (store) =>
  join(
    store,
    'db',
    readdirSync(join(store, 'db'))
      .filter((name) => name.endsWith('.sst'))
      .sort()
      .at(-1)
  )

/** A store with /mine, and a copy that was adopted and got `count` other files instead. */
async function parted(t, count) {
  const { store } = await storeOf(t, SHARED)
  const trial = copyOf(t, store)
  await adopt(trial)
  await add(trial, folder(t, someFiles(count, 10, 't')))
  await add(store, folder(t, { mine: 'mine', more: 'more' }))
  return { store, trial }
}

for (const [age, count] of Object.entries({ shorter: 1, 'as long': 2, longer: 5 })) {
  test(`a copy that has parted and is ${age} gives only the blocks that are shared`, async (t) => {
    const { store, trial } = await parted(t, count)
    const blocks = await everyBlock(t, store)
    rot(store, '.blob', SHARED.f0001.subarray(0, 20))
    rmSync(join(store, 'db/CURRENT'))
    const { status, files, diverged, writable } = await repaired(store, { from: [trial] })
    t.alike([status, diverged, writable], ['restored', [trial], false])
    t.ok(files.includes('repaired /f0001'))
    t.alike(await everyBlock(t, store), blocks)

    t.ok(/diverged/.test((await fails(t, 'READ_ONLY', add(store, folder(t, { x: 'x' })))).reason))
    await fails(t, 'STORE_DAMAGED', adopt(store))
    await adopt(store, { force: true })
    t.alike(await statuses(await add(store, folder(t, { x: 'x' }))), { '/x': 'added' })
    t.alike(await pathsIn(store), ['/f0000', '/f0001', '/mine', '/more', '/x'])
    t.is((await repaired(store, { from: [trial] })).writable, true, 'the new fork is the drive')
  })
}

test('a later fork that lacks our files never replaces them', async (t) => {
  const { store, trial } = await parted(t, 5)
  await using(trial, {}, (drive) => drive.truncate(3))
  await add(trial, folder(t, someFiles(5, 10, 'u')))
  loseManifest(store)
  t.alike((await repaired(store, { from: [trial] })).diverged, [trial])
  t.ok((await pathsIn(store)).includes('/mine'))
})

test('the head record alone is enough to refuse a copy that has parted', async (t) => {
  const { store, trial } = await parted(t, 5)
  rmSync(join(store, 'db'), { recursive: true })
  const [before, notes] = [snapshot(store), []]
  await fails(
    t,
    'STORE_DAMAGED',
    repaired(store, { from: [trial], onNote: (note) => notes.push(note) })
  )
  t.alike([/diverged/.test(notes[0]), snapshot(store)], [true, before])
})

test('a copy that has parted only in its content gives no entries either', async (t) => {
  const { store } = await storeOf(t, SHARED)
  const trial = copyOf(t, store)
  await using(store, {}, (drive) => drive.blobs.put(Buffer.from('no entry names this')))
  await adopt(trial)
  await add(trial, folder(t, { a: 'a', b: 'b' }))
  const { diverged, version } = await repaired(store, { from: [trial] })
  t.alike([diverged, version], [[trial], 3])
})

test('only the remains of a store, or the user, say which drive it is', async (t) => {
  const [{ store }, other] = [await storeOf(t, { mine: 'mine' }), await storeOf(t, { b: 'b' })]
  const [backup, key] = [copyOf(t, store), await keyOf(store)]
  await fails(t, 'NOT_A_STORE', repaired(store, { key: await keyOf(other.store) }))

  rmSync(join(store, 'head.json'))
  writeFileSync(dbFile(store, '.sst'), 'overwritten')
  const withId = copyOf(t, store)
  t.is((await repaired(withId, { from: [other.store, backup] })).key, key, 'by its database id')

  rmSync(join(store, 'db/IDENTITY'))
  const before = snapshot(store)
  for (const from of [other.store, backup]) {
    t.ok(
      (await fails(t, 'STORE_DAMAGED', repaired(store, { from: [from] }))).reason.includes('--key')
    )
  }
  t.alike(snapshot(store), before)

  const { status, writable } = await repaired(store, { key, from: [other.store, backup] })
  t.alike([status, writable, await pathsIn(store)], ['restored', false, ['/mine']])
})

test('a lost manifest costs nothing, whoever wrote last and however that ended', async (t) => {
  const { store } = await storeOf(t, SHARED)
  const writes = [
    (source) => addPlainly(store, source).then(() => plainly(store)),
    (source) => killedAdd(store, source),
    (source) => addPlainly(store, source).then(() => rmSync(join(store, 'head.json')))
  ]
  for (const [round, write] of writes.entries()) {
    await write(folder(t, someFiles(600, 5000, `round${round}`)))
    const blocks = await everyBlock(t, store)
    loseManifest(store)
    const { status, writable } = await repaired(store)
    t.alike([status, writable, await everyBlock(t, store)], ['restored', true, blocks])
  }
})

test('a data file that may hold later versions keeps a store from being called restored', async (t) => {
  const harms = {
    async table(store) {
      await plainly(store)
      return () => HARM.delete(newestTable(store))
    },
    log: (store) => () => {
      const log = dbFile(store, '.log')
      const { size } = statSync(log)
      truncateSync(log, 40_000)
      truncateSync(log, size)
      HARM.flip(log, 0.01)
    }
  }
  for (const prepare of Object.values(harms)) {
    const { store } = await storeOf(t, SHARED)
    const older = copyOf(t, store)
    await addPlainly(store, folder(t, someFiles(30, 3000, 'later')))
    const harm = await prepare(store)
    const newer = copyOf(t, store)
    harm()
    const { status, reason, writable } = await repaired(store, { from: [older] })
    t.alike(
      [status, /may have held later versions/.test(reason), writable],
      ['salvaged', true, false]
    )
    t.is((await repaired(store, { from: [newer] })).status, 'restored')
    t.alike(await everyBlock(t, store), await everyBlock(t, newer))
  }
})

test(
  'a store that is a mount point is rebuilt inside itself',
  { skip: cannotRun('unshare -m true') },
  async (t) => {
    const [volume, mount] = [folder(t), newStore(t)]
    await add(volume, folder(t, { a: 'a' }))
    loseManifest(volume)
    const line = 'mkdir "$2" && mount --bind "$1" "$2" && "$3" "$4" repair "$2" --json'
    const result = await run('unshare', [
      '-m',
      'sh',
      '-c',
      line,
      'sh',
      volume,
      mount,
      process.execPath,
      CLI
    ])
    const { status, writable, kept } = result.json().at(-1)
    t.alike([status, writable, kept], ['restored', true, join(mount, 'store.damaged')])
    t.alike(await pathsIn(volume), ['/a'])
  }
)

test('a parted copy does not replace what is readable of a store that lost its newest head', async (t) => {
  const { store, trial } = await parted(t, 3)
  await add(store, folder(t, someFiles(6, 10, 'late')))
  HARM.delete(newestTable(store))
  const { status, diverged } = await repaired(store, { from: [trial] })
  t.alike([status, diverged], ['salvaged', [trial]])
  t.alike(await pathsIn(store), ['/f0000', '/f0001', '/mine', '/more'])
})

test('a table of the same name in an older copy does not account for a lost one', async (t) => {
  const { store } = await storeOf(t, SHARED)
  const older = copyOf(t, store)
  await addPlainly(store, folder(t, { precious: 'precious' }))
  await plainly(store)
  const lost = newestTable(store)
  copyFileSync(newestTable(older), lost.replace(store, older))
  HARM.delete(lost)
  t.is((await repaired(store, { from: [older] })).status, 'salvaged')
})

/** A store, and a copy that went on from it. */
async function overtaken(t) {
  const { store } = await storeOf(t, SHARED)
  const newer = copyOf(t, store)
  await adopt(newer)
  await add(newer, folder(t, { later: 'later' }))
  return { store, newer }
}

test('an interrupted repair remembers the newer copy that it met', async (t) => {
  const { store, newer } = await overtaken(t)
  const stop = new AbortController()
  const options = { from: [newer], signal: stop.signal, onNote: () => stop.abort() }
  await fails(t, 'ABORT_ERR', all(repair(store, options)))
  await fails(t, 'READ_ONLY', add(store, folder(t, { x: 'x' })))
  t.is((await repaired(store, { from: [newer] })).writable, true)
})

test('a repair that is undone by hand leaves a store that needs adopting', async (t) => {
  const { store, newer } = await overtaken(t)
  rmSync(join(store, 'db/CURRENT'))
  const { kept } = await repaired(store, { from: [newer] })
  rmSync(join(store, 'db'), { recursive: true })
  for (const name of ['db', 'head.json']) renameSync(join(kept, name), join(store, name))
  t.alike((await repaired(store)).writable, false)
})

test('a store that may not sign stops a plain Hyperdrive, and stays so without its record', async (t) => {
  const { store, trial } = await parted(t, 1)
  await repaired(store, { from: [trial] })
  await fails(t, 'DEVICE_FILE', plainly(store))
  HARM.flip(join(store, 'head.json'), 0.5)
  t.is((await repaired(store)).writable, false)
})

test('adopt by force does not give up what the peers may have without asking them', async (t) => {
  const { store } = await storeOf(t, SHARED)
  await add(store, folder(t, { later: 'later' }))
  HARM.delete(newestTable(store))
  t.is((await repaired(store)).status, 'salvaged')
  const options = { force: true, bootstrap: ['127.0.0.1:9'] }
  t.ok(/repair --peers/.test((await fails(t, 'STORE_DAMAGED', adopt(store, options))).reason))
})

test(
  'a rollback by content alone to what a plain Hyperdrive wrote is noticed',
  { skip: lacks('rsync') },
  async (t) => {
    const { store } = await storeOf(t, SHARED)
    await addPlainly(store, folder(t, { plain: 'plain' }))
    const backup = copyOf(t, store)
    await add(store, folder(t, { later: 'later' }))
    execFileSync('rsync', ['-rc', '--delete', `${backup}/`, `${store}/`])
    await fails(t, 'READ_ONLY', add(store, folder(t, { x: 'x' })))
  }
)

test('a folder is not taken for a store by the name of one child', async (t) => {
  const files = { 'a/CORESTORE/index.js': '1', 'b/CORESTORE': '2', 'b/thesis': '3' }
  const { store } = await storeOf(t, files)
  t.alike(
    await pathsIn(store),
    Object.keys(files).map((path) => `/${path}`)
  )
})
