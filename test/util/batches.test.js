import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import fc from 'fast-check'
import { fillIn, concurrentBatches } from '../../dist/util/batches.js'
import { all, MiB, SEED } from '../helpers.js'

const sizeOf = ({ size }) => size
const eachOf = (work) => (step, signal) => fillIn([], step, (item) => work(item, signal))

test('every result comes in order, and one of a large file comes alone', async (t) => {
  const file = fc.record({ size: fc.constantFrom(0, 1, 1, 1, MiB, 9 * MiB), waits: fc.boolean() })
  const runs = fc.array(fc.array(file, { maxLength: 150, size: 'max' }), { maxLength: 3 })
  const work = (file) => (file.waits ? sleep(0, file) : file)
  const holds = fc.asyncProperty(runs, async (given) => {
    const steps = await all(concurrentBatches(given, eachOf(work), { sizeOf }))
    const [files, results] = [given.flat(), steps.flat()]
    return (
      files.length === results.length &&
      files.every((file, at) => file === results[at]) &&
      steps.every((step) => step.length === 1 || step.every(({ size }) => size <= MiB))
    )
  })
  await t.execution(fc.assert(holds, { seed: SEED, numRuns: 50 }))
})

test('a failure comes only once the work beside it has ended', async (t) => {
  const ended = []
  async function work({ name }, signal) {
    if (name === 'bad') throw new Error('unreadable')
    await (name === 'beside' ? sleep(20) : once(signal, 'abort'))
    ended.push(name)
  }
  const runs = [['bad', 'beside'], ['later']].map((run) => run.map((name) => ({ name, size: 1 })))
  await t.exception(all(concurrentBatches(runs, eachOf(work), { sizeOf })), /unreadable/)
  t.alike(ended, ['beside', 'later'])
})

test('only the items without a result are worked on', async (t) => {
  const results = await fillIn(['A', undefined, null], ['a', 'b', 'c'], async (name) => `${name}!`)
  t.alike(results, ['A', 'b!', null])
})
