// What a store's record of events holds.
import { appendFileSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { hostname, userInfo } from 'node:os'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import {
  adopt,
  copies,
  importAddress,
  importPaths,
  prune,
  remove,
  repair,
  verifyStore
} from '../../dist/index.js'
import { all, cli, fails, folder, md5, script, SEED, testnet, until } from '../helpers.js'
import { inPlace, rotFile, FILES } from '../in-place/folders.js'
import { follower, seeder, written } from '../peers/mirrors.js'
import { add, copyOf, newStore, someFiles, using } from '../store/stores.js'
import { pages } from '../web/sites.js'
import { logOf, runsOf, story } from './records.js'

test('each run is there with its user, versions, counts and files of note, and no dry run is', async (t) => {
  const [store, source] = [newStore(t), folder(t, { a: '1', b: '2' })]
  await add(store, source, { note: 'First accession' })
  await add(store, source)
  await all(importPaths(store, source, { dryRun: true }))
  await using(store, {}, (drive) => all(drive.backfill({ hashes: ['md5'] })))
  await all(remove(store, ['/a', '/absent']))
  await all(prune(store, { all: true, dryRun: true }))
  await all(prune(store, { all: true }))
  await all(verifyStore(store))
  await all(repair(store, { dryRun: true }))
  await all(repair(store))
  t.alike(await story(store), [
    'add, ok',
    'add, ok',
    'backfill, ok',
    'rm, failed, failed /absent',
    'prune, ok, pruned /a',
    'verify, ok',
    'repair, ok'
  ])
  const [first, second] = await runsOf(store)
  t.alike(
    [first.user, first.host, first.note, first.counts, first.versionBefore, first.versionAfter],
    [userInfo().username, hostname(), 'First accession', { added: 2 }, 1, 3]
  )
  t.alike([second.counts, second.versionBefore, second.versionAfter], [{ unchanged: 2 }, 3, 3])

  const copy = copyOf(t, store)
  await adopt(copy, { note: 'New disk' })
  t.alike((await runsOf(copy)).at(-1).counts, { adopted: 1 })
})

test('damage, its repair and a store that does not open are there, through a rebuild', async (t) => {
  const { store, source } = await inPlace(t)
  rotFile(join(source, 'big'))
  await all(verifyStore(store))
  await all(repair(store, { from: [folder(t, FILES)] }))
  rmSync(join(store, 'db/CURRENT'))
  await fails(
    t,
    'STORE_DAMAGED',
    add(store, source).then(() => all(verifyStore(store)))
  )
  await fails(t, 'STORE_DAMAGED', all(verifyStore(store)))
  t.is((await story(store)).at(-1), 'verify, failed', 'it is read without the database')
  await all(repair(store))
  const told = await story(store)
  t.alike(told.slice(1, 3), ['verify, failed, damaged /big', 'repair, ok, repaired /big'])
  t.ok(told.at(-1).startsWith('repair, ok'))
})

test('a run that is refused before it starts is there', async (t) => {
  const { store, source } = await inPlace(t)
  await fails(t, 'INVALID_ARGUMENT', all(importPaths(store, folder(t), { delete: true })))
  t.is((await cli(['add', store, join(source, 'unmounted')])).status, 2)
  t.alike((await story(store)).slice(1), ['add, failed', 'add, failed'])
})

test('a run that was killed or stopped does not pass for a finished one', async (t) => {
  const store = newStore(t)
  const killed = await script(
    `import { importPaths } from 'hyperdrive-hashes'
    await importPaths(process.argv[1], process.argv[2]).next()
    process.kill(process.pid, 'SIGKILL')`,
    store,
    folder(t, { a: '0' })
  )
  t.alike([killed.status === 0, await story(store)], [false, ['add, unfinished']])
  const results = importPaths(store, folder(t, { a: '1', b: '2' }))
  await results.next()
  await results.return()
  const last = (await runsOf(store)).at(-1)
  t.alike([last.outcome, last.ok], ['interrupted', false])
})

test('a line that is cut anywhere costs only itself', async (t) => {
  const [store, source] = [newStore(t), folder(t, { a: '1' })]
  await add(store, source, { note: 'first' })
  await add(store, source, { note: 'cut' })
  const text = readFileSync(logOf(store), 'utf8')
  const lastStart = text.lastIndexOf('\n', text.length - 2) + 1
  const cuts = fc.integer({ min: lastStart + 1, max: text.length - 2 })
  await fc.assert(
    fc.asyncProperty(cuts, fc.constantFrom('', '\0\0\0'), async (cut, filler) => {
      writeFileSync(logOf(store), text.slice(0, cut) + filler)
      await all(verifyStore(store))
      return (await story(store)).join('; ') === 'add, ok; add, unfinished; verify, ok'
    }),
    { seed: SEED, numRuns: 6 }
  )
  appendFileSync(logOf(store), '[]\nnull\n{"run":"x","event":"add"}\n')
  const notes = []
  t.is((await runsOf(store, { onNote: (note) => notes.push(note) })).length, 3)
  t.ok(notes[0].startsWith('4 of the lines'))
})

test('it does not grow with the sound files', async (t) => {
  const sizes = []
  for (const count of [2, 600]) {
    const store = newStore(t)
    await add(store, folder(t, someFiles(count, 10)))
    await all(verifyStore(store))
    sizes.push(statSync(logOf(store)).size)
  }
  t.ok(sizes[1] < sizes[0] + 40)
})

test('a command does its work, and says so, if the record cannot be written', async (t) => {
  const [store, source] = [newStore(t), folder(t, { a: '1' })]
  await add(store, source)
  rmSync(logOf(store))
  mkdirSync(logOf(store))
  const { status, stderr } = await cli(['verify', store, '--silent'])
  t.is(status, 0)
  t.ok(/not recorded in .*events\.log/.test(stderr) && stderr.includes('1 ok'))
})

test("neither the drive's key nor an address's token is written down", async (t) => {
  const store = newStore(t)
  await add(store, folder(t, { a: '1' }))
  const key = await using(store, {}, (drive) => drive.key.toString('hex'))
  const { origin } = await pages(t, { '/SECRET1/list.md5': `${md5('x')}  gone\n` })
  const address = `${origin}/SECRET1/list.md5?token=SECRET2`
  await all(
    importAddress(store, address, {
      catalog: true,
      retries: 0,
      note: `key ${key}, ${origin}/?t=SECRET3`
    })
  )
  t.is((await story(store)).at(-1), 'add, failed, failed /gone')
  t.absent(new RegExp(`SECRET|${key}`).test(readFileSync(logOf(store), 'utf8')))
})

test('a follower records each version that it takes, and a count of copies its result', async (t) => {
  const [store, bootstrap] = [newStore(t), await testnet(t)]
  await add(store, folder(t, { a: '1' }))
  const { key } = await seeder(t, store, bootstrap)
  const mirror = await follower(t, key, bootstrap)
  await mirror.reaches(2)
  await mirror.reaches(await written(store, (drive) => drive.put('/b', '2')))
  const taken = async () =>
    (await runsOf(mirror.store)).flatMap(({ ok, versionAfter }) => (ok ? versionAfter : []))
  await until(async () => (await taken()).includes(3))
  t.alike(await taken(), [2, 3], 'and nothing while it waits')
  const [{ follows, outcome }] = await runsOf(mirror.store)
  t.alike([follows, outcome], [true, 'unfinished'], 'as it would stay if it were killed')

  await all(copies(store, { bootstrap, min: 2 }))
  const { event, ok, counts } = (await runsOf(store)).at(-1)
  t.alike([event, ok, counts], ['copies', false, { complete: 1 }])
})

test('--silent prints nothing unless something is wrong', async (t) => {
  const { store, source } = await inPlace(t)
  const said = async (...args) => {
    const { status, stdout, stderr } = await cli([...args, '--silent'])
    return [status, stdout + stderr]
  }
  writeFileSync(join(source, 'new'), 'new')
  for (const args of [
    ['add', store, source],
    ['verify', store, '--json'],
    ['repair', store, '--json']
  ])
    t.alike(await said(...args), [0, ''], args[0])
  rotFile(join(source, 'big'))
  const [status, text] = await said('verify', store)
  t.alike(
    [status, /damaged +\/big/.test(text), text.includes('/new'), text.includes('3 ok')],
    [1, true, false, true]
  )
  t.ok(/repaired +\/big/.test((await said('repair', store, '--from', folder(t, FILES)))[1]))
})
