import { finished } from 'node:stream/promises'
import test from 'brittle'
import fc from 'fast-check'
import { Drive } from '../../dist/cores/drive.js'
import { adopt, copies } from '../../dist/index.js'
import { drawSample } from '../../dist/peers/sample.js'
import {
  all,
  cli,
  fails,
  folder,
  metadataOnly,
  noise,
  SEED,
  setup,
  sharing,
  testnet
} from '../helpers.js'
import {
  add,
  cloneInto,
  copyOf,
  newStore,
  rot,
  snapshot,
  someFiles,
  storeOf,
  using
} from '../store/stores.js'
import { seeder, written } from './mirrors.js'

const FILES = { ...someFiles(3, 100_000, 'a/'), ...someFiles(3, 100_000, 'b/') }

test('each peer is what it proves, and the store itself is not counted', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, FILES), await testnet(t)]
  const other = copyOf(t, store)
  await adopt(other)
  await add(other, folder(t, { x: 'x' }))
  // Not beside the first copy: two folders born in one tick of the clock seed under one id.
  const old = copyOf(t, store)
  await written(store, (drive) => drive.put('/b/0000', noise(100_000)))
  const own = await seeder(t, store, bootstrap)
  const [whole, half, rotten] = [newStore(t), newStore(t), copyOf(t, store)]
  await cloneInto(whole, own.key, { bootstrap })
  await cloneInto(half, own.key, { bootstrap, path: '/a' })
  rot(rotten, '.blob', FILES['a/0001'].subarray(0, 20))

  const names = {}
  for (const [name, path] of Object.entries({ whole, half, rotten, old, other })) {
    names[(await seeder(t, path, bootstrap)).id] = name
  }
  const results = await using(store, { readOnly: true }, (drive) =>
    all(copies(drive, { bootstrap }))
  )
  const by = Object.fromEntries(results.map((result) => [names[result.peer], result]))
  const brief = ({ status, version, sampled, proved, lacks }) => [
    status,
    version,
    sampled,
    proved,
    lacks
  ]
  t.is(results.length, 5)
  // The list has 8 blocks, and each of the 6 files has 2.
  t.alike(brief(by.whole), ['complete', 8, 20, 20, undefined])
  t.alike(brief(by.half), ['partial', 8, 20, 14, ['/b/0000', '/b/0001', '/b/0002']])
  t.alike(brief(by.rotten), ['partial', 8, 20, 19, ['/a/0001']])
  t.alike(brief(by.old), ['behind', 7, 20, 17, ['/b/0000']])
  t.alike(
    [by.half.estimate, by.whole.margin, by.other.status, by.other.diverged],
    [0.5, 0, 'behind', true]
  )
})

test('a seeder that was killed is unreachable, and the store is not changed', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, { a: 'a' }), await testnet(t)]
  await seeder(t, copyOf(t, store), bootstrap)
  await (await sharing(t, copyOf(t, store), bootstrap)).stop('SIGKILL')
  const before = snapshot(store)
  const count = (...flags) =>
    cli(['copies', store, '--bootstrap', bootstrap.join(), '--timeout', '3', ...flags])
  const [one, two] = await Promise.all([count('--json'), count('--min', '2', '--quiet')])
  t.alike(
    [
      one.status,
      one
        .json()
        .map(({ status }) => status)
        .sort()
    ],
    [0, ['complete', 'unreachable']]
  )
  t.alike([two.status, /^unreachable \w{64}: [^\n]+\n$/.test(two.stdout)], [1, true])
  t.alike(snapshot(store), before)
})

test('a sample has as many different blocks as are asked for, all of present files', async (t) => {
  const { drive, plain } = await setup(t, { files: someFiles(20, 150_000) })
  await drive.put('/f0003', noise(70_000))
  const blobs = Object.fromEntries(
    (await all(plain.list('/'))).map(({ key, value }) => [key, value.blob])
  )
  const property = fc.asyncProperty(fc.integer({ min: 2, max: 100 }), async (size) => {
    const { list, content } = await drawSample(Drive.of(drive), size)
    const isInFile = ([index, path]) =>
      index >= blobs[path].blockOffset && index < blobs[path].blockOffset + blobs[path].blockLength
    t.alike(
      [new Set(list).size + content.size, [...content].every(isInFile)],
      [Math.min(size, 22 + 59), true]
    )
  })
  await fc.assert(property, { seed: SEED, numRuns: 12 })
})

test('no sample is drawn while the blocks of a file are not known', async (t) => {
  const { plain } = await setup(t)
  await finished(plain.createWriteStream('/a', { dedup: true }).end(noise(200_000)))
  const { drive } = await metadataOnly(t, plain)
  await fails(t, 'BLOCK_NOT_AVAILABLE', drawSample(Drive.of(drive), 10))
})
