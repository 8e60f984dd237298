import { once } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'brittle'
import fc from 'fast-check'
import { workAhead } from '../../dist/util/work-ahead.js'
import { SEED } from '../helpers.js'

test('every item comes in order, then the failure, and few are made ahead', async (t) => {
  const pauses = fc.array(fc.boolean(), { maxLength: 12 })
  const limits = fc.integer({ min: 1, max: 4 })
  const property = fc.asyncProperty(pauses, pauses, limits, async (making, taking, limit) => {
    let made = 0
    let mostAhead = 0
    let failure
    async function* produce() {
      for (const pauses of making) {
        if (pauses) await nextTurn()
        yield made++
      }
      throw new Error('the end')
    }
    const taken = []
    try {
      for await (const batch of workAhead(produce, limit)) {
        if (taking[taken.push(...batch)]) await nextTurn().then(nextTurn)
        mostAhead = Math.max(mostAhead, made - taken.length)
      }
    } catch (error) {
      failure = error.message
    }
    return taken.join() === [...making.keys()].join() && failure === 'the end' && mostAhead <= limit
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: 100 }))
})

test('a consumer that leaves cancels the producer, and waits for it', async (t) => {
  for (const limit of [1, 5]) {
    let isTidy = false
    async function* produce(signal) {
      try {
        yield* [1, 2]
        if (!signal.aborted) await once(signal, 'abort')
      } finally {
        await nextTurn()
        isTidy = true
      }
    }
    for await (const batch of workAhead(produce, limit)) if (batch) break
    t.ok(isTidy)
  }
})
