// Reading a store by date.
import { renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { adopt, diff, history, manifest, prune, remove, verifyStore } from '../../dist/index.js'
import { instantOf } from '../../dist/util/dates.js'
import { all, cli, fails, folder, SEED, setup } from '../helpers.js'
import { add, copyOf, newStore, using } from '../store/stores.js'
import { logOf, redate, runsOf } from './records.js'

/** It has /a from January, and /b in place of that from noon of 1 March, UTC. */
async function twoMonths(t) {
  const [store, source] = [newStore(t), folder(t, { a: 'first' })]
  await add(store, source)
  rmSync(join(source, 'a'))
  writeFileSync(join(source, 'b'), 'second')
  await add(store, source, { delete: true })
  redate(store, ['2020-01-10T12:00Z', '2020-03-01T12:00Z'])
  return store
}

const namesAt = async (store, at) =>
  (await all(manifest(store, { format: 'jsonl', at }))).map((line) => JSON.parse(line).path)

test('a time stands for the version that the store had then', async (t) => {
  const store = await twoMonths(t)
  t.alike(await namesAt(store, new Date('2020-02-01')), ['a'])
  t.alike(await namesAt(store, '2020-03-01T12:59:59+01:00'), ['a'])
  t.alike(await namesAt(store, '2020-03-01T12:00Z'), ['b'])
  t.alike(
    (await all(history(store))).map(({ time }) => time.slice(0, 10)),
    ['2020-01-10', '2020-03-01', '2020-03-01']
  )
  t.alike(await all(prune(store, { before: '2020-02-01' })), [])
  t.is((await all(prune(store, { before: '2020-04-01' })))[0].path, '/a')
})

test('a date alone is the start of that day where the user is, and the version is named', async (t) => {
  const store = await twoMonths(t)
  const at = (TZ) => cli(['ls', store, '--at', '2020-03-02'], { env: { ...process.env, TZ } })
  const [west, east] = await Promise.all([at('America/Lima'), at('Pacific/Kiritimati')])
  t.ok(west.stdout.includes('/b') && west.stderr.includes('version 4'))
  t.ok(east.stdout.includes('/a') && east.stderr.includes('version 2'))
})

test('a time that the record does not cover is refused', async (t) => {
  const store = await twoMonths(t)
  const refused = (at) => fails(t, 'INVALID_ARGUMENT', namesAt(store, at))
  for (const at of ['2019-12-31', '2999-01-01', '2020-02-30', '1/3/2020', new Date(NaN)])
    await refused(at)

  // An app writes at some time between March and June.
  await using(store, {}, (drive) => drive.put('/c', 'third'))
  await refused('2020-04-01')
  await all(verifyStore(store))
  redate(store, [null, null, '2020-06-01T12:00Z'])
  await refused('2020-04-01')
  t.alike(await namesAt(store, '2020-07-01'), ['b', 'c'])
  t.is((await all(history(store))).at(-1).time, undefined)

  await all(remove(store, '/c'))
  redate(store, [null, null, null, '2020-02-01T12:00Z'])
  await refused('2020-02-15')
})

test('a run under a clock that was behind dates nothing', async (t) => {
  const store = await twoMonths(t)
  await all(remove(store, '/b'))
  redate(store, [null, null, '1999-01-01T12:00Z'])
  t.alike(await namesAt(store, '2020-02-01'), ['a'])
  await fails(t, 'INVALID_ARGUMENT', all(prune(store, { before: '2020-04-01' })))
  t.is((await all(history(store))).at(-1).time, undefined)
})

test('a clock that was ahead for a verification costs no date, and for a write leaves some unknown', async (t) => {
  const store = await twoMonths(t)
  await all(verifyStore(store))
  for (const name of ['c', 'd']) await add(store, folder(t, { [name]: name }))
  redate(store, [null, null, '2020-12-01T12:00Z', '2020-04-01T12:00Z', '2020-05-01T12:00Z'])
  t.alike(
    [await namesAt(store, '2020-04-15'), await namesAt(store, '2020-12-20')],
    [
      ['b', 'c'],
      ['b', 'c', 'd']
    ]
  )
  redate(store, [null, null, '2020-03-02T12:00Z', '2020-06-01T12:00Z', '2020-05-01T12:00Z'])
  await fails(t, 'INVALID_ARGUMENT', namesAt(store, '2020-04-15'))
})

test('a restored backup does not answer for the time that it missed', async (t) => {
  const backup = copyOf(t, await twoMonths(t))
  for (const step of [() => {}, () => all(verifyStore(backup)), () => adopt(backup)]) {
    await step()
    await fails(t, 'INVALID_ARGUMENT', namesAt(backup, '2020-04-01'))
  }
  t.alike([await namesAt(backup, '2020-02-01'), await namesAt(backup, new Date())], [['a'], ['b']])
})

test('a store without a record has no times before its first event', async (t) => {
  const store = await twoMonths(t)
  rmSync(logOf(store))
  t.alike(await runsOf(store), [])
  await all(remove(store, '/b'))
  t.alike(
    (await all(history(store))).map(({ time }) => Boolean(time)),
    [false, false, false, true]
  )
})

test('the times of versions that were given up are not those of their successors', async (t) => {
  const store = await twoMonths(t)
  await using(store, {}, async (drive) => {
    await drive.truncate(2)
    for (const name of ['/x', '/y']) await drive.put(name, name)
  })
  await fails(t, 'INVALID_ARGUMENT', namesAt(store, '2020-04-01'))
  t.alike(
    (await all(history(store))).map(({ time }) => Boolean(time)),
    [true, false, false]
  )
})

test('"until" takes all of its day, and "since" starts with its own', async (t) => {
  const store = await twoMonths(t)
  redate(store, [new Date(2020, 0, 10, 23, 30), new Date(2020, 2, 1, 0, 30)])
  const count = async (period) => (await runsOf(store, period)).length
  t.alike([await count({ until: '2020-01-10' }), await count({ since: '2020-03-01' })], [1, 1])
  t.is(await count({ since: '2020-01-11', until: '2020-02-29' }), 0)
})

test('any time in ISO 8601 is read as Date reads it', (t) => {
  const dates = fc.date({ min: new Date(0), max: new Date('9999-01-01'), noInvalidDate: true })
  t.execution(() =>
    fc.assert(
      fc.property(dates, (date) => instantOf(date.toISOString()) === date.getTime()),
      { seed: SEED }
    )
  )
  t.is(instantOf('2020-03-01 13:00+0100'), Date.UTC(2020, 2, 1, 12))
})

test('diff tells moves from edits, and passes over new mtimes and hashes', async (t) => {
  const files = { 'd/moved': 'm', 'd/empty': '', edited: 'e', gone: 'g', touched: 't', twin: 'm' }
  const [store, source] = [newStore(t), folder(t, files)]
  await add(store, source)
  renameSync(join(source, 'd'), join(source, 'c'))
  for (const name of ['gone', 'twin']) rmSync(join(source, name))
  for (const [name, text] of Object.entries({ edited: 'E!', touched: 't', new: 'n', other: '' }))
    writeFileSync(join(source, name), text)
  await add(store, source, { delete: true, hashes: ['md5', 'blake2b-256'] })
  await all(prune(store, { all: true }))
  t.alike(
    (await all(diff(store, 7))).map(({ status, from, path }) =>
      [status, from, path].filter(Boolean).join(' ')
    ),
    [
      'moved /d/empty /c/empty',
      'moved /d/moved /c/moved',
      'changed /edited',
      'removed /gone',
      'added /new',
      'added /other',
      'removed /twin'
    ]
  )
})

test('applying a diff to one version gives the other', async (t) => {
  const names = fc.constantFrom('/a', '/a.b', '/d/a', '/\uffff', '/\u{1f600}')
  const writes = fc.array(fc.tuple(names, fc.constantFrom('1', '2', '3', null)), {
    minLength: 1,
    maxLength: 12
  })
  const property = fc.asyncProperty(writes, fc.nat(), fc.nat(), async (list, ...picks) => {
    const { drive } = await setup(t)
    const states = [[1, {}]]
    for (const [path, text] of list) {
      await (text ? drive.put(path, text) : drive.del(path))
      states.push([drive.version, { ...states.at(-1)[1], [path]: text }])
    }
    const [[from, older], [to, newer]] = picks.map((pick) => states[pick % states.length])
    const made = { ...older }
    for (const { status, path, from: origin } of await all(diff(drive, from, to))) {
      if (status === 'changed' && older[path] === newer[path]) return false
      made[path] = status === 'removed' ? null : origin ? older[origin] : newer[path]
      if (origin) made[origin] = null
    }
    return list.every(([path]) => (made[path] ?? null) === (newer[path] ?? null))
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: 15 }))
})
