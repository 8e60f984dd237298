import { once } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'brittle'
import { abortable, concurrently } from '../../dist/util/async.js'
import { all, MiB } from '../helpers.js'

const upTo = (count) => [...Array(count).keys()]

/** Work that ends only when the test calls `finish[item]`. */
function gated() {
  const finish = []
  return { finish, work: (item) => new Promise((resolve) => finish.push(() => resolve(item))) }
}

/** Lets all work end, last first, as it starts. */
async function drain(finish, count) {
  while (finish.length < count) {
    for (const end of finish.toReversed()) end()
    await nextTurn()
  }
  for (const end of finish.toReversed()) end()
}

test('concurrently: results keep their order, and no more than the limit run', async (t) => {
  const { finish, work } = gated()
  const results = all(concurrently(upTo(9), work, { limit: 3 }))
  await nextTurn()
  t.is(finish.length, 3)
  await drain(finish, 9)
  t.alike(await results, upTo(9))
})

test('concurrently: only a few large files run at once', async (t) => {
  const { finish, work } = gated()
  const results = all(concurrently(upTo(9), work, { sizeOf: () => 100 * MiB }))
  await nextTurn()
  t.is(finish.length, 4)
  await drain(finish, 9)
  await results
})

test('concurrently: finished items make room behind a slow one, up to a bound', async (t) => {
  const { finish, work } = gated()
  let started = 0
  const firstIsSlow = (item) => (started++ === 0 ? work(item) : Promise.resolve(item))
  const results = all(
    concurrently(upTo(20), firstIsSlow, { limit: 1200, countOf: () => 800, sizeOf: () => 1 })
  )
  await nextTurn()
  t.is(started, 7)
  finish[0]()
  t.alike(await results, upTo(20))
})

/** Item 0 does `first`. The others run until they are cancelled, and then take a turn to end. */
function cancellable(first) {
  const ended = []
  async function work(item, signal) {
    if (item === 0) return nextTurn().then(first)
    await once(signal, 'abort')
    await nextTurn()
    ended.push(item)
  }
  return { ended, work }
}

test('concurrently: a failure cancels the other work, and waits for it', async (t) => {
  const { ended, work } = cancellable(() => Promise.reject(new Error('unreadable')))
  await t.exception(all(concurrently(upTo(3), work)), /unreadable/)
  t.alike(ended, [1, 2])
})

test('concurrently: a consumer that leaves cancels the work, and waits for it', async (t) => {
  const { ended, work } = cancellable(() => 'first')
  const results = concurrently(upTo(3), work)
  t.is((await results.next()).value, 'first')
  await results.return()
  t.alike(ended, [1, 2])
})

test("concurrently: a signal cancels the work, which fails with the signal's reason", async (t) => {
  const controller = new AbortController()
  const { ended, work } = cancellable(() => controller.abort(new Error('stopped')))
  await t.exception(all(concurrently(upTo(3), work, { signal: controller.signal })), /stopped/)
  t.alike(ended, [1, 2])
})

test('abortable gives up on a promise that never settles', async (t) => {
  const controller = new AbortController()
  const waiting = abortable(new Promise(() => {}), controller.signal)
  controller.abort(new Error('stopped'))
  await t.exception(waiting, /stopped/)
})
