import test from 'brittle'
import fc from 'fast-check'
import { all, noise, SEED, setup } from '../helpers.js'

test("our listing equals Hyperdrive's, after any puts and deletes", async (t) => {
  const names = fc
    .array(fc.constantFrom('a', 'a0', 'a.', 'b', 'é', '😀', '\uffff'), {
      minLength: 1,
      maxLength: 4
    })
    .map((parts) => `/${parts.join('/')}`)
  for (const encryptionKey of [undefined, noise(32)]) {
    const { drive, plain } = await setup(t, { encryptionKey })
    const same = fc.asyncProperty(
      fc.array(fc.tuple(names, fc.nat(3)), { maxLength: 150, size: 'max' }),
      names,
      async (steps, folder) => {
        const batch = plain.batch()
        for (const [path, keep] of steps) await (keep ? batch.putEntry(path) : batch.del(path))
        await batch.flush()
        const own = (await plain.exists(folder)) ? [folder] : []
        const [ours, theirs] = [(path) => all(drive.files(path)), (path) => all(plain.list(path))]
        return (
          (await ours('/')).map(({ path }) => path).join() ===
            (await theirs('/')).map(({ key }) => key).join() &&
          (await ours(folder)).map(({ path }) => path).join() ===
            [...own, ...(await theirs(folder)).map(({ key }) => key)].join()
        )
      }
    )
    await t.execution(fc.assert(same, { seed: SEED, numRuns: 15 }))
  }
})
