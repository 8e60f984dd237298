import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import Hyperdrive from 'hyperdrive'
import { byteCount, duration } from '../../dist/cli/units.js'
import { HashedDrive, info, repair, verifyStore } from '../../dist/index.js'
import { all, cli, fails, folder, SEED, setup } from '../helpers.js'
import { add, copyOf, rot, someFiles, storeOf, using } from '../store/stores.js'

const DAY = 86_400_000
const FILES = someFiles(6, 5000)

const slice = (store, options) =>
  using(store, { readOnly: true }, async (drive) => {
    const run = verifyStore(drive, options)
    const lines = (await all(run)).map(({ status, path }) =>
      status === 'ok' ? path.at(-1) : `${path.at(-1)}!`
    )
    return { lines: lines.join(' '), ...run.summary }
  })

test('bounded runs go on from each other, oldest first, until nothing is due', async (t) => {
  const { store } = await storeOf(t, FILES)
  const runs = []
  for (const bound of [{ maxBytes: 12_000 }, { maxBytes: 1 }, { maxTime: 0 }, {}, {}]) {
    const { lines, ok, left } = await slice(store, { olderThan: DAY, ...bound })
    runs.push([lines, ok, left])
  }
  t.alike(runs, [
    ['0 1', true, 4],
    ['2', true, 3],
    ['3', true, 2],
    ['4 5', true, 0],
    ['', true, 0]
  ])
  await slice(store, { path: '/f0000' })
  t.is((await slice(store, { olderThan: 0 })).lines, '1 2 3 4 5 0')
})

test('changed content is due again, and so is an equal file in other blocks, or in a copy', async (t) => {
  const { store } = await storeOf(t, FILES)
  await slice(store, {})
  await add(store, folder(t, { f0001: 'changed', twin6: FILES.f0000 }))
  await add(store, folder(t, { shared7: FILES.f0002 }), { dedupe: true })
  t.is((await slice(store, { olderThan: DAY })).lines, '1 6')
  t.is((await slice(copyOf(t, store), { olderThan: DAY })).counts.ok, 8)
})

test('a failure keeps every run failing until it is mended, and starves nothing', async (t) => {
  const { store, source } = await storeOf(t, FILES)
  for (const name of ['f0000', 'f0001']) rot(store, '.blob', FILES[name].subarray(0, 20))
  const runs = []
  for (let run = 0; run < 4; run++)
    runs.push((await slice(store, { olderThan: DAY, maxBytes: 1 })).lines)
  t.alike(runs, ['0!', '0! 1!', '0! 2 1!', '1! 3 0!'])
  t.is((await slice(store, { olderThan: DAY })).ok, false)
  const { verified } = await using(store, { readOnly: true }, info)
  t.alike([verified.ok, verified.failed, verified.never], [4, 2, 0])
  await all(repair(store, { from: [source] }))
  const { counts, ok } = await slice(store, { olderThan: DAY })
  t.alike([counts, ok], [{ ok: 2 }, true])
})

test('no damage to the log excuses a file that failed or was never read', async (t) => {
  const { store } = await storeOf(t, FILES)
  await slice(store, { olderThan: DAY, maxBytes: 20_000 })
  rot(store, '.blob', FILES.f0001.subarray(0, 20))
  await slice(store, { path: '/f0001' })
  const [path, log] = [join(store, 'verified.log'), readFileSync(join(store, 'verified.log'))]
  const harmless = fc.asyncProperty(
    fc.nat(log.length - 1),
    fc.option(fc.nat(255), { freq: 3 }),
    async (at, byte) => {
      writeFileSync(
        path,
        byte === null ? log.subarray(0, at) : Buffer.from(log).fill(byte, at, at + 1)
      )
      const { lines } = await slice(store, { olderThan: DAY })
      return ['1!', '4', '5'].every((due) => lines.split(' ').includes(due))
    }
  )
  await t.execution(fc.assert(harmless, { seed: SEED, numRuns: 15 }))
})

test('where the log cannot be written, a plain verify works and a bounded one says why not', async (t) => {
  const { store } = await storeOf(t, FILES)
  mkdirSync(join(store, 'verified.log'))
  t.is((await slice(store, {})).ok, true)
  t.ok(/must record/.test((await fails(t, 'IO_ERROR', slice(store, { maxBytes: 1 }))).reason))
})

test('reports name the drive, its version and the time, and a store that has lost data fails one', async (t) => {
  const { store } = await storeOf(t, FILES)
  const [csv, html] = ['r.csv', 'r.html'].map((name) => join(folder(t), name))
  const { key } = await using(store, { readOnly: true }, info)
  t.is(
    (await cli(['verify', store, '--report', csv, '--max-bytes', '10K'])).stderr,
    '2 ok; 4 still due\n'
  )
  const rows = parse(readFileSync(csv), { bom: true, columns: true })
  t.alike(
    rows.map((row) => [row.status, row['drive key'], row['drive version']]),
    Array(2).fill(['ok', key, '7'])
  )
  t.ok(Date.now() - Date.parse(rows[0].time) < DAY)

  const behind = copyOf(t, store)
  await add(store, folder(t, { more: 'more' }))
  writeFileSync(join(behind, 'head.json'), readFileSync(join(store, 'head.json')))
  t.is((await cli(['verify', behind, '--report', html])).status, 1)
  t.ok(
    new RegExp(`Some files are damaged.*${key}</code>, version 7`, 's').test(
      readFileSync(html, 'utf8')
    )
  )
})

test('times and sizes are read as people write them', (t) => {
  t.alike(['90d', '2h', '1h30m', '1.5s', '0'].map(duration), [
    90 * DAY,
    7_200_000,
    5_400_000,
    1500,
    0
  ])
  t.alike(['500G', '1KiB', '1kB', '12', '1.5M'].map(byteCount), [
    500 * 2 ** 30,
    1024,
    1000,
    12,
    1_572_864
  ])
  for (const text of ['', '90', '3 months', '-1d']) t.exception(() => duration(text))
  for (const text of ['', 'G', '5X', '-1']) t.exception(() => byteCount(text))
})

test('the progress of a bounded run is that of its own files', async (t) => {
  const [{ store }, reports] = [await storeOf(t, FILES), []]
  await slice(store, { maxBytes: 10_000, onProgress: (progress) => reports.push(progress) })
  const { filesTotal, bytesDone, percent } = reports.at(-1)
  t.alike([filesTotal, bytesDone, percent], [2, 10_000, 100])
})

test('each drive of a Corestore goes on from where it stopped', async (t) => {
  const { drive: first } = await setup(t, { files: { only: 'x' } })
  const second = new HashedDrive(new Hyperdrive(first.corestore.namespace('second')))
  for (let n = 0; n < 9; n++) await second.put(`/f${n}`, `file ${n}`)
  const bounds = { olderThan: 86_400_000, maxBytes: 18 }
  const read = []
  for (let night = 0; night < 4; night++) {
    for (const drive of [second, first]) read.push((await all(verifyStore(drive, bounds))).length)
  }
  t.alike(read, [3, 1, 3, 0, 3, 0, 0, 0])
})
