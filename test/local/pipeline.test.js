import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'brittle'
import fc from 'fast-check'
import { POOL_SIZE } from '../../dist/hash/workers/pool.js'
import { check, findByHash, findDuplicates, hashPaths, importPaths } from '../../dist/index.js'
import { Disk } from '../../dist/local/pipeline/disk.js'
import { digestFile, loadSmallFile } from '../../dist/local/pipeline/read.js'
import {
  all,
  cli,
  contents,
  fails,
  folder,
  md5,
  MiB,
  noise,
  script,
  SEED,
  setup
} from '../helpers.js'
import { PRINT_BLOCKING_CALLS } from './blocking.js'
import { SLOW_CALL } from './slow-call.js'

async function mostAtOnce(t, disk) {
  const counts = new Int32Array(new SharedArrayBuffer(8))
  const numbers = [...Array(400).keys()]
  const answers = await Promise.all(
    numbers.map(async (number) => {
      const [answer] = await disk.call(SLOW_CALL, [[counts, number]])
      return answer.code ?? answer
    })
  )
  t.alike(answers, numbers.with(250, 'EACCES'), 'a failure costs only its own call')
  return counts[1]
}

test('a disk that keeps us waiting gets more calls at once, unless jobs says otherwise', async (t) => {
  t.ok((await mostAtOnce(t, Disk.for())) > POOL_SIZE)
  t.is(await mostAtOnce(t, Disk.for({ jobs: 1 })), 1)
  t.ok([2, 3].includes(await mostAtOnce(t, Disk.for({ jobs: 3 }))))
  for (const jobs of [0, 65, 1.5])
    await fails(t, 'INVALID_ARGUMENT', () => all(hashPaths([], { jobs })))
})

test('large files are streamed two at a time', async (t) => {
  async function most(disk, size) {
    let [running, most] = [0, 0]
    async function stream() {
      most = Math.max(most, ++running)
      await nextTurn()
      running--
    }
    await Promise.all(Array.from({ length: 9 }, () => disk.streaming(size, stream)))
    return most
  }
  t.is(await most(Disk.for(), 3 * MiB), 2)
  t.is(await most(Disk.for({ jobs: 1 }), 3 * MiB), 1)
  t.is(await most(Disk.for(), MiB), 9)
})

test('files in one batch keep their own bytes, hashes and failures', async (t) => {
  const files = Object.fromEntries([...Array(600).keys()].map((at) => [at, noise(at * 13, at)]))
  const root = folder(t, files)
  const results = await Promise.all(
    Object.keys(files).map((name) => {
      const location = join(root, name)
      const file = { ...statSync(location), location, ...(name % 7 === 0 && { mtimeMs: 0 }) }
      return (name % 2 ? digestFile : loadSmallFile)(file, ['md5'], {}).then(
        ({ hashes, content = files[name] }) => hashes.md5 + md5(content),
        ({ code }) => code
      )
    })
  )
  t.alike(
    results,
    Object.values(files).map((content, at) =>
      at % 7 === 0 ? 'FILE_CHANGED' : md5(content).repeat(2)
    )
  )
})

test('any tree is walked whole, in the byte order of its paths', async (t) => {
  const name = fc.constantFrom('a', 'a-', 'a.b', 'a0', 'b', 'é', 'ｚ', '😀', ...'cdefghij')
  const paths = fc.array(fc.array(name, { maxLength: 4 }), { maxLength: 300, size: 'max' })
  const isInOrder = fc.asyncProperty(paths, async (folders) => {
    const names = folders.map((parts, at) => [...parts, `a${at % 2 ? '-' : '_'}${at}`].join('/'))
    const root = folder(t, Object.fromEntries(names.map((path) => [path, 'x'])))
    const found = await all(hashPaths([root], { hashes: ['md5'] }))
    const expected = names.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
    return found.map(({ path }) => path).join() === expected.map((path) => join(root, path)).join()
  })
  await t.execution(fc.assert(isInOrder, { seed: SEED, numRuns: 8 }))
})

test("the library makes no blocking call on a user's files", async (t) => {
  const files = { 'db/x': 'x', 'CON.txt ': '', large: noise(3 * MiB), A: '1', 'sub/a': '1' }
  if (process.platform === 'win32') delete files['CON.txt ']
  const root = folder(
    t,
    Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`in/${name}`, bytes]))
  )
  const { stdout, stderr } = await script(
    `${PRINT_BLOCKING_CALLS}
    const all = async (items, found = []) => { for await (const item of items) found.push(item); return found }
    const [source, drive] = [root + '/in', await hh.openStore(process.argv[2], { create: true })]
    await all(hh.hashPaths([source]))
    await hh.findDuplicates(source)
    for (const round of [1, 2]) {
      await all(hh.importPaths(drive, source, { delete: true, exclude: ['sub/b'] }))
      await all(hh.extract(drive, root + '/out', { force: true }))
    }
    await fs.promises.writeFile(root + '/SUMS', (await all(hh.manifest(source, { format: 'gnu' }))).join(''))
    await all(hh.check(source, root + '/SUMS'))
    await hh.createBag(source, root + '/bag')
    console.log((await hh.validateBag(root + '/bag')).valid)
    await drive.close()`,
    root,
    join(folder(t), 'store')
  )
  t.is(stdout + stderr, 'true\n')
  t.alike(contents(join(root, 'out'), 'hex'), contents(join(root, 'in'), 'hex'))
})

test('every command on local files takes --jobs', async (t) => {
  const [source, work] = [folder(t, { a: '1', 'b/c': '1' }), folder(t)]
  const [store, out, bag, objects] = ['store', 'out', 'bag', 'objects'].map((name) =>
    join(work, name)
  )
  const commands = [
    ['hash', source],
    ['manifest', source],
    ['dupes', source],
    ['add', store, source],
    ['check', source, store],
    ['extract', store, out],
    ['bag', 'create', source, bag],
    ['bag', 'validate', bag],
    ['objects', 'export', source, objects]
  ]
  for (const args of commands) {
    const [refused, done] = [await cli([...args, '-j', '0']), await cli([...args, '--jobs', '1'])]
    t.alike([refused.status, refused.stderr.includes('--jobs'), done.status], [2, true, 0], args[0])
  }
  t.alike(readdirSync(out), ['a', 'b'])
})

test('listing and indexing are reported from their start', async (t) => {
  const source = folder(t, { a: '1', b: '2' })
  const { drive } = await setup(t)
  async function activities(work) {
    const seen = []
    await work({ onActivity: (activity) => seen.push(activity), onProgress() {} })
    return seen
  }
  for (const work of [
    (task) => all(importPaths(drive, source, task)),
    (task) => all(check(source, drive, task)),
    (task) => findDuplicates(source, task)
  ])
    t.is((await activities(work))[0].name, 'listing')
  const indexing = await activities((task) => all(findByHash(drive, md5('1'), task)))
  t.alike(indexing.at(-1), { name: 'indexing', done: 4, total: 4 })
})

test('work that is aborted while it waits is never started', async (t) => {
  const location = join(folder(t, { a: 'a' }), 'a')
  const stop = new AbortController()
  const read = (signal) => digestFile({ ...statSync(location), location }, ['md5'], { signal })
  const disk = Disk.for({ jobs: 1 })
  let release
  const first = disk.streaming(3 * MiB, () => new Promise((resolve) => (release = resolve)))
  const waiting = [read(stop.signal), disk.streaming(3 * MiB, () => t.fail(), stop.signal), read()]
  stop.abort('stopped')
  const settled = await Promise.allSettled(waiting)
  t.alike(
    settled.map(({ reason, value }) => reason ?? value.hashes.md5),
    ['stopped', 'stopped', md5('a')]
  )
  release()
  await first
  t.is(await disk.streaming(3 * MiB, async () => 'next'), 'next')
})

test('many small batches at once take little shared memory', async (t) => {
  const names = [...Array(1000).keys()].map(String)
  const root = folder(t, Object.fromEntries(names.map((name) => [name, name])))
  let taken = 0
  const original = SharedArrayBuffer
  t.teardown(() => (globalThis.SharedArrayBuffer = original))
  globalThis.SharedArrayBuffer = new Proxy(original, {
    construct(_, [size]) {
      taken += size
      return new original(size)
    }
  })
  const results = await all(hashPaths([root], { hashes: ['md5'], jobs: 64 }))
  t.alike(
    results.map(({ hashes }) => hashes.md5),
    names.sort().map((name) => md5(name))
  )
  t.ok(taken <= 64 * MiB, `${taken / MiB} MiB`)
})
