import { renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import * as hh from '../../dist/index.js'
import { SPILL, SpillList } from '../../dist/util/spill/list.js'
import { SpillGroups, SpillMap } from '../../dist/util/spill/map.js'
import { SpillSort } from '../../dist/util/spill/sort.js'
import { all, contents, folder, md5, script, SEED } from '../helpers.js'
import { dbFile, someFiles, storeOf, using } from '../store/stores.js'

function spillEarly(t) {
  const { after } = SPILL
  SPILL.after = 3
  t.teardown(() => (SPILL.after = after))
}

const holds = (t, property) => t.execution(() => fc.assert(property, { seed: SEED, numRuns: 40 }))
const same = (a, b) => JSON.stringify([...a]) === JSON.stringify([...b])
// "plumless" and "buckeroo" have one CRC-32. The long texts fill the file's buffers.
const text = fc.oneof(
  fc.constantFrom(
    '',
    'plumless',
    'buckeroo',
    '__proto__',
    '\n',
    '\udc80',
    '\udc81',
    'é'.repeat(3000),
    'x'.repeat(300_000)
  ),
  fc.string({ unit: 'binary', maxLength: 2 })
)
const many = (item) => fc.array(item, { maxLength: 60, size: 'max' })

test('collections that spill behave as those of JavaScript do', (t) => {
  spillEarly(t)
  holds(
    t,
    fc.property(many(fc.tuple(fc.nat(30), text)), (writes) => {
      const [list, array] = [new SpillList(), []]
      for (const [index, value] of writes) {
        list.set(index, (array[index] = value))
        if (list.at(index >> 1) !== array[index >> 1]) return false
      }
      return same(list, array)
    })
  )
  holds(
    t,
    fc.property(many(fc.tuple(text, fc.nat())), text, (writes, other) => {
      const [map, plain] = [new SpillMap(), new Map(writes)]
      for (const [key, value] of writes) map.set(key, value)
      return (
        same(map, plain) && [other, ...plain.keys()].every((key) => map.get(key) === plain.get(key))
      )
    })
  )
  holds(
    t,
    fc.property(many(text), (keys) => {
      const groups = new SpillGroups()
      keys.forEach((key, number) => groups.add(key, number))
      return keys.every((key) =>
        same(
          groups.get(key),
          [...keys.keys()].filter((at) => keys[at] === key)
        )
      )
    })
  )
  holds(
    t,
    fc.property(many(fc.tuple(fc.nat(9), text)), (values) => {
      const compare = ([a], [b]) => a - b
      const sort = new SpillSort(compare)
      for (const value of values) sort.add(value)
      return same(sort, values.toSorted(compare))
    })
  )
})

test('every command gives the same answers once its lists have spilled', async (t) => {
  spillEarly(t)
  const files = Object.fromEntries(
    [...Array(20).keys()].map((at) => [`d${at % 3}/f${at}`, `${at % 19}`])
  )
  const [source, work] = [folder(t, files), folder(t)]
  const tally = (results) =>
    results.reduce((counts, { status }) => ({ ...counts, [status]: (counts[status] ?? 0) + 1 }), {})
  const drive = await hh.openStore(join(work, 'store'), { create: true })
  t.teardown(() => drive.close(), { order: -1 })
  t.alike(tally(await all(hh.importPaths(drive, source, { dedupe: true }))), {
    added: 19,
    deduped: 1
  })
  const { version } = drive
  t.is((await hh.findDuplicates(source)).groups.length, 1)
  t.is((await hh.findDuplicates([source, drive])).groups.length, 19)
  await all(hh.extract(drive, join(work, 'out')))
  t.alike(contents(join(work, 'out')), files)
  await hh.createBag(source, join(work, 'bag'))
  t.ok((await hh.validateBag(join(work, 'bag'))).valid)

  const sums = join(work, 'MD5SUMS')
  writeFileSync(
    sums,
    Object.entries(files)
      .map(([path, bytes]) => `${md5(bytes)}  ${path}\n`)
      .join('')
  )
  renameSync(join(source, 'd1'), join(source, 'moved'))
  writeFileSync(join(source, 'd2/f17'), 'rot')
  rmSync(join(source, 'd2/f14'))
  const expected = { match: 11, mismatch: 1, missing: 1, moved: 7 }
  t.alike(tally(await all(hh.check(source, sums))), expected)
  t.alike(tally(await all(hh.importPaths(drive, source, { delete: true }))), {
    unchanged: 11,
    added: 1,
    deduped: 7,
    removed: 8
  })
  t.alike(tally(await all(hh.check(drive, sums))), expected)
  t.alike(tally(await all(hh.check(drive, sums, { at: version }))), { match: 20 })
  t.is((await all(hh.findByHash(drive, `sha1:${(await drive.hashes('/d0/f18')).sha1}`))).length, 1)
  t.alike(tally(await all(hh.verifyStore(drive, { olderThan: 60_000 }))), { ok: 19 })
  t.alike(await all(hh.verifyStore(drive, { olderThan: 60_000 })), [])
})

test('repair finds content in a folder once its lists have spilled', async (t) => {
  spillEarly(t)
  const files = someFiles(12, 70_000)
  const { store } = await storeOf(t, files)
  const moved = Object.entries(files).map(([path, bytes], at) => [at % 2 ? path : `${at}`, bytes])
  rmSync(dbFile(store, '.blob'))
  const results = await all(hh.repair(store, { from: [folder(t, Object.fromEntries(moved))] }))
  t.is(results.at(-1).status, 'restored')
  const out = folder(t)
  await using(store, { readOnly: true }, (drive) => all(hh.extract(drive, out)))
  t.alike(contents(out, null), files)
})

test('a temporary folder that cannot be used is named, with the cure', async (t) => {
  const { stdout } = await script(
    `import { SpillList } from './dist/util/spill/list.js'
    process.env.TMPDIR = process.env.TEMP = process.argv[1]
    const list = new SpillList()
    try {
      for (let count = 0; count < 100_000; count++) list.push('a value of some length')
    } catch ({ code, message }) {
      console.log(code, message)
    }`,
    join(folder(t), 'absent')
  )
  t.ok(/^IO_ERROR .*absent: .*set TMPDIR/.test(stdout))
})
