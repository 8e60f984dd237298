import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'brittle'
import fc from 'fast-check'
import { concurrentBatches } from '../../dist/util/batches.js'
import { all, MiB, SEED } from '../helpers.js'

test('every item comes in order, and a large file has a batch to itself', async (t) => {
  const file = fc.record({ size: fc.constantFrom(0, 1, 1, 1, MiB, 9 * MiB), waits: fc.boolean() })
  const batches = fc.array(fc.array(file, { maxLength: 150, size: 'max' }), { maxLength: 3 })
  const work = (files) => (files[0].waits ? nextTurn(files) : files)
  const property = fc.asyncProperty(batches, async (given) => {
    const parts = await all(concurrentBatches(given, work, { sizeOf: ({ size }) => size }))
    const results = parts.flat()
    return (
      given.flat().length === results.length &&
      given.flat().every((file, at) => file === results[at]) &&
      parts.every((part) => part.length === 1 || part.every(({ size }) => size <= MiB))
    )
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: 50 }))
})
