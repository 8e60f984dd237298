import test from 'brittle'
import fc from 'fast-check'
import { BlockSet } from '../../dist/cores/blocks/block-set.js'
import { SEED } from '../helpers.js'

test('a block set gives back the blocks of its runs, across bytes and pages', async (t) => {
  const start = fc.oneof(fc.nat(100), fc.integer({ min: 32_700, max: 32_800 }))
  const run = fc.tuple(start, fc.nat(40)).map(([start, n]) => ({ start, end: start + n }))
  const agrees = fc.property(fc.array(run), (runs) => {
    const expected = new Set()
    for (const { start, end } of runs) for (let at = start; at < end; at++) expected.add(at)
    const set = BlockSet.of(runs)
    const areWhole = [...set.ranges()].every(
      ({ start, end }) => !set.has(start - 1) && !set.has(end)
    )
    return areWhole && [...set].join() === [...expected].sort((a, b) => a - b).join()
  })
  await t.execution(() => fc.assert(agrees, { seed: SEED, numRuns: 200 }))
})
