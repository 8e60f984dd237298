// Stored content, and the list of files, as they are read by the batch.
import test from 'brittle'
import { extract, openStore, verifyStore } from '../../dist/index.js'
import { all, folder, noise, peerOf, setup, statuses } from '../helpers.js'
import { rot, storeOf, tamper, using } from '../store/stores.js'
import { contentKit } from './content-kit.js'

contentKit('stored content', async (t, files, { rotten, absent }) => {
  const { store } = await storeOf(t, files)
  if (absent) await using(store, {}, (drive) => drive.clear(`/${absent}`))
  if (rotten) rot(store, '.blob', files[rotten].subarray(0, 20))
  const drive = await openStore(store, { readOnly: true })
  t.teardown(() => drive.close(), { order: -1 })
  return drive
})

async function manyFiles(t, names) {
  const { drive } = await setup(t)
  await Promise.all(names.map((name) => drive.put(name, noise(100, name))))
  return drive
}

const NAMES = Array.from({ length: 1500 }, (_, at) => `/f${1000 + at}`)
const SCATTERED = NAMES.map((_, at) => NAMES[(at * 601) % NAMES.length])

for (const [order, names] of Object.entries({ 'in order': NAMES, scattered: SCATTERED })) {
  test(`an entry that was changed inside a run never passes, with entries ${order}`, async (t) => {
    const drive = await manyFiles(t, names)
    t.alike(Object.keys(await statuses(drive.verifyAll())), NAMES)
    // The first and last of a run, one in the middle, and one in the short run at the end.
    const seqs = [512, 767, 900, 1400]
    for (const seq of seqs)
      await tamper(drive.core, seq, (block) =>
        block.write('"Executable', block.indexOf('"executable'))
      )
    const results = await all(drive.verifyAll())
    const passed = results.filter(({ status }) => status === 'ok').map(({ path }) => path)
    const changed = seqs.map((seq) => names[seq - 1])
    t.alike(
      passed,
      NAMES.filter((name) => !changed.includes(name))
    )
    t.ok(results.some(({ damaged }) => damaged))
  })
}

test("rot in a node of the list's tree is found, inside a run too", async (t) => {
  const drive = await manyFiles(t, NAMES)
  const write = drive.core.core.storage.write()
  write.putTreeNode({ index: 2004, size: 1, hash: Buffer.alloc(32) })
  await write.flush()
  t.ok((await all(drive.verifyAll())).some(({ damaged }) => damaged))
})

test('a signal stops the results at once, even within a batch', async (t) => {
  const drive = await manyFiles(t, NAMES.slice(0, 300))
  const runs = [
    (options) => drive.verifyAll('/', options),
    (options) => verifyStore(drive, options),
    (options) => extract(drive, folder(t), options)
  ]
  for (const run of runs) {
    const [stop, results] = [new AbortController(), []]
    await t.exception(async () => {
      for await (const result of run({ signal: stop.signal }))
        if (results.push(result) === 290) stop.abort(new Error('stop'))
    }, /stop/)
    t.is(results.length, 290)
  }
})

test('a batch takes from peers the blocks of its files, and none between them', async (t) => {
  const names = Array.from({ length: 90 }, (_, at) => `/${at % 3 === 2 ? 'other' : 'wanted'}/${at}`)
  const drive = await manyFiles(t, names)
  const { drive: replica } = await peerOf(t, drive)
  const results = await all(replica.verifyAll('/wanted', { wait: true }))
  t.alike(
    results.map(({ status }) => status),
    Array(60).fill('ok')
  )
  t.alike(
    await Promise.all(names.map((_, block) => replica.blobs.core.has(block))),
    names.map((name) => name.startsWith('/wanted'))
  )
})
