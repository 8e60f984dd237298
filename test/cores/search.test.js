import test from 'brittle'
import fc from 'fast-check'
import { Drive } from '../../dist/cores/drive.js'
import { searchStored } from '../../dist/cores/entries/search.js'
import { all, noise, SEED, setup } from '../helpers.js'

test('our search finds what Hyperdrive lists, after puts, deletes and truncations', async (t) => {
  const names = fc.nat(120).map((number) => `/${['a', 'é', '😀'][number % 3]}/${number}`)
  const steps = fc.array(fc.tuple(names, fc.nat(3)), { minLength: 20, maxLength: 60 })
  for (const encryptionKey of [undefined, noise(32)]) {
    const { plain } = await setup(t, { encryptionKey })
    await plain.put('/first', 'x')
    const same = fc.asyncProperty(steps, fc.nat(15), async (steps, dropped) => {
      await plain.truncate(Math.max(2, plain.version - dropped))
      for (const [path, keep] of steps)
        await (keep ? plain.putEntry(path, { metadata: keep }) : plain.del(path))
      const listed = new Map((await all(plain.list())).map((entry) => [entry.key, entry]))
      for (const [path] of steps) {
        const [ours, theirs] = [
          await searchStored(Drive.of({ drive: plain }), path),
          listed.get(path) ?? null
        ]
        if (JSON.stringify(ours) !== JSON.stringify(theirs)) return false
      }
      return true
    })
    await t.execution(fc.assert(same, { seed: SEED, numRuns: 10 }))
  }
})
