import {
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync
} from 'node:fs'
import { dirname, join } from 'node:path'
import test from 'brittle'
import { assertRoom } from '../../dist/repair/swap.js'
import { adopt, exportObjects, ObjectFolder, openStore } from '../../dist/index.js'
import { all, cli, fails, folder, noise, statuses } from '../helpers.js'
import {
  add,
  addPlainly,
  copyOf,
  dbFile,
  everyBlock,
  HARM,
  newStore,
  plainly,
  repaired,
  rot,
  snapshot,
  someFiles,
  storeOf,
  tamper,
  using
} from '../store/stores.js'

const FILES = { ...someFiles(4, 150_000), ...someFiles(120, 200, 's') }

const beside = (store) => readdirSync(dirname(store)).sort()

test('a sound store is not changed', async (t) => {
  const { store, source } = await storeOf(t, FILES)
  const before = snapshot(store)
  const { status, stderr } = await cli(['repair', store, '--from', source])
  t.alike(
    [status, /is sound/.test(stderr), snapshot(store), beside(store)],
    [0, true, before, ['store']]
  )
})

test('content is mended in place from a folder, objects or another drive, under any name', async (t) => {
  const { store } = await storeOf(t, FILES)
  const blocks = await everyBlock(t, store)
  const renamed = folder(t, {
    x: FILES.f0000,
    y: FILES.f0001,
    f0001: FILES.f0002,
    'deep/z': FILES.f0003
  })
  const objects = await ObjectFolder.open(folder(t), { compression: 'gzip' })
  await all(exportObjects(renamed, objects))
  const other = newStore(t)
  await add(other, renamed)

  for (const [at, from] of [renamed, objects.root, other].entries()) {
    rot(store, '.blob', FILES[`f000${at}`].subarray(70_000, 70_020))
    const { status, files, kept } = await repaired(store, { from: [from] })
    t.alike([status, files, kept], ['restored', [`repaired /f000${at}`], undefined])
  }
  t.alike([await everyBlock(t, store), beside(store)], [blocks, ['store']])
  await plainly(store, (drive) =>
    drive.corestore.storage.compact({
      blobGarbageCollectionPolicy: 1,
      blobGarbageCollectionAgeCutoff: 1,
      bottommostLevelCompaction: 3
    })
  )
  t.is((await repaired(store)).status, 'sound', 'a plain Corestore can compact it')
})

test('uneven and de-duplicated blocks are mended from a plain file too', async (t) => {
  const store = newStore(t)
  const chunks = [5000, 70_000, 9000].map(noise)
  await using(store, { create: true }, async (drive) => {
    for (const dedup of [false, true]) {
      const stream = drive.createWriteStream(`/${dedup}`, { dedup })
      for (const chunk of chunks) stream.write(chunk)
      await new Promise((resolve) => stream.end(resolve))
    }
    for (const index of [2, 5]) await tamper(drive.blobs.core, index)
  })
  const { status, files } = await repaired(store, {
    from: [folder(t, { any: Buffer.concat(chunks) })]
  })
  t.alike([status, files], ['restored', ['repaired /false', 'repaired /true']])
})

test('a wrong copy is never accepted, and what is lost is listed exactly', async (t) => {
  const { store } = await storeOf(t, FILES)
  await add(store, folder(t, { f0000: 'replaced' }))
  for (const name of ['f0000', 'f0002']) rot(store, '.blob', FILES[name].subarray(0, 20))
  const wrong = folder(t, { f0000: noise(150_000, 'x'), f0002: noise(150_000, 'y') })
  const { status, stdout } = await cli(['repair', store, '--from', wrong])
  t.is(status, 1)
  t.alike(
    stdout.split('\n').map((line) => line.replace(/ +/, ' ')),
    [
      'lost /f0002: no copy has 1 of its 3 blocks',
      'lost /f0000: as it was at version 2, no copy has 1 of its 3 blocks',
      ''
    ]
  )
  t.alike((await repaired(store, { from: [folder(t, FILES)] })).files, [
    'repaired /f0002',
    'repaired /f0000 2'
  ])
})

test('with no other copy, a lost manifest or a cut blob file costs nothing but the bytes that are gone', async (t) => {
  const { store: original } = await storeOf(t, FILES)
  const blocks = await everyBlock(t, original)
  for (const [harm, part] of [
    ['cut', 'MANIFEST'],
    ['delete', 'CURRENT'],
    ['zero', 'MANIFEST']
  ]) {
    const store = copyOf(t, original)
    HARM[harm](dbFile(store, part), 0.5)
    const damaged = snapshot(join(store, 'db'))
    const { status, writable, kept } = await repaired(store)
    t.alike(
      [status, writable, await everyBlock(t, store)],
      ['restored', false, blocks],
      'a copy stays a copy'
    )
    t.alike(
      [kept, snapshot(join(kept, 'db'))],
      [`${store}.damaged`, damaged],
      'the damaged store is kept'
    )
  }
  const store = copyOf(t, original)
  truncateSync(dbFile(store, '.blob'), statSync(dbFile(store, '.blob')).size - 10_000)
  const { status, files } = await repaired(store)
  t.alike([status, files.filter((line) => line.startsWith('lost'))], ['salvaged', ['lost /f0003']])
})

test('a flipped bit in the log of a store without a record costs one file, which a folder gives back', async (t) => {
  const [store, files] = [newStore(t), someFiles(700, 2000)]
  await addPlainly(store, folder(t, files))
  const blocks = await everyBlock(t, store)
  rot(store, '.log', files.f0123.subarray(10, 30))
  const salvage = await repaired(store)
  t.alike(
    [salvage.version, salvage.files.filter((line) => line.startsWith('lost'))],
    [701, ['lost /f0123']]
  )
  t.is((await repaired(store, { from: [folder(t, files)] })).status, 'restored')
  t.alike(await everyBlock(t, store), blocks)
})

test('a lost part of the tree is worked out again from plain files', async (t) => {
  const [store, files] = [newStore(t), someFiles(1100, 1000)]
  await addPlainly(store, folder(t, files))
  const blocks = await everyBlock(t, store)
  HARM.zero(dbFile(store, '.log'), 0.1)
  t.is((await repaired(store, { from: [folder(t, files)] })).status, 'restored')
  t.alike(await everyBlock(t, store), blocks)
})

test('the head record and a backup are enough, and an app keeps its own cores', async (t) => {
  const { store } = await storeOf(t, FILES)
  await using(store, {}, async ({ corestore }) => {
    const notes = corestore.get({ name: 'notes' })
    await notes.append('note')
    await notes.setUserData('mark', 'kept')
  })
  const [backup, blocks] = [copyOf(t, store), await everyBlock(t, store)]
  await plainly(store, (drive) => tamper(drive.core, 5))
  t.is((await repaired(store, { from: [backup] })).status, 'restored')
  const notes = await plainly(store, async ({ corestore }) => {
    const core = corestore.get({ name: 'notes' })
    return `${await core.get(0, { wait: false })} ${await core.getUserData('mark')}`
  })
  t.is(notes, 'note kept')

  rmSync(`${store}.damaged`, { recursive: true })
  rmSync(join(store, 'db'), { recursive: true })
  await fails(t, 'STORE_DAMAGED', repaired(store))
  t.alike(beside(store), ['store'], 'without a copy it is left as it is')
  const { status, writable } = await repaired(store, { from: [backup] })
  t.alike([status, writable, await everyBlock(t, store)], ['restored', true, blocks])
  await plainly(store, (drive) => drive.put('/plain', 'a plain Hyperdrive can write'))
})

test('when the secret key has rotted, the other files survive and a backup brings the key back', async (t) => {
  const { store } = await storeOf(t, someFiles(3, 5000))
  await add(store, folder(t, someFiles(60, 5000, 'g')))
  const backup = copyOf(t, store)
  const { secretKey } = await using(store, {}, (drive) => drive.core.keyPair)
  await add(store, folder(t))
  rot(store, '.sst', secretKey.subarray(0, 32))
  const salvage = await repaired(store)
  t.alike([salvage.writable, /secret key is lost/.test(salvage.reason)], [false, true])
  const readable = await using(store, { readOnly: true, onDamage() {} }, (drive) =>
    statuses(drive.verifyAll())
  )
  // The first four blocks shared a page with the key, and the proof of the next four needs them.
  t.is(Object.values(readable).filter((status) => status === 'ok').length, 56)
  const { status, writable } = await repaired(store, { from: [backup] })
  t.alike([status, writable], ['restored', true])
})

test('an older backup restores what it has, and no write forks the drive unawares', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  const older = copyOf(t, store)
  await add(store, folder(t, { b: 'b', c: 'c' }))
  const newer = copyOf(t, store)
  rmSync(join(store, 'db'), { recursive: true })

  const { status, stderr } = await cli(['repair', store, '--from', older])
  t.ok(status === 1 && /had reached version 4 and is now at 2.*would fork/.test(stderr))
  await fails(t, 'STORE_DAMAGED', openStore(store))
  await fails(t, 'STORE_DAMAGED', adopt(store))
  t.alike(
    [(await repaired(store, { from: [older] })).status, beside(store)],
    ['salvaged', ['store']]
  )

  const given = copyOf(t, store)
  await adopt(given, { force: true })
  await add(given, folder(t, { d: 'd' }))
  await using(given, {}, async (drive) => {
    t.alike(
      [drive.core.fork > 0, await statuses(drive.verifyAll())],
      [true, { '/a': 'ok', '/d': 'ok' }]
    )
  })
  t.is((await repaired(store, { from: [newer] })).status, 'restored')
  t.alike(await everyBlock(t, store), await everyBlock(t, newer))
})

test('a repair that was killed between its renames is finished by the next', async (t) => {
  const { store } = await storeOf(t, FILES)
  const blocks = await everyBlock(t, store)
  cpSync(store, `${store}.repairing`, { recursive: true })
  for (const name of ['CORESTORE', 'events.log']) rmSync(`${store}.repairing/${name}`)
  mkdirSync(`${store}.damaged`)
  renameSync(join(store, 'db'), `${store}.damaged/db`)
  await fails(t, 'STORE_DAMAGED', openStore(store, { create: true }))
  t.is((await repaired(store)).status, 'restored')
  t.alike([await everyBlock(t, store), existsSync(`${store}.repairing`)], [blocks, false])
})

test('too little room is said before anything is built', async (t) => {
  const { reason } = await fails(t, 'IO_ERROR', assertRoom(folder(t), 2 ** 52))
  t.ok(/needs \d+ MiB here and \d+ MiB is free/.test(reason))
})

test('rotten blocks that no entry names are dropped, and are no damage from then on', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  await using(store, {}, (drive) => drive.blobs.put(noise(50_000)))
  rot(store, '.blob', noise(20))
  t.is((await repaired(store)).status, 'restored')
  t.is((await repaired(store)).status, 'sound')
})

test(
  "a database that root rebuilds stays its owner's",
  { skip: process.getuid?.() !== 0 },
  async (t) => {
    const { store } = await storeOf(t, { a: 'a' })
    chownSync(join(store, 'db'), 1234, 1234)
    rmSync(join(store, 'db/CURRENT'))
    await repaired(store)
    t.alike(
      [join(store, 'db'), dbFile(store, '.sst')].map((path) => statSync(path).uid),
      [1234, 1234]
    )
  }
)
