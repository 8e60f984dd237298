// `npm run test:crash` kills many more times.
import { readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { repair } from '../../dist/index.js'
import { all, SEED, startCli } from '../helpers.js'
import { copyOf, dbFile, everyBlock, HARM, snapshot, someFiles, storeOf } from '../store/stores.js'

const KILLS = Number(process.env.KILLS ?? 1)

for (const [kind, part] of [
  ['a rebuild', 'MANIFEST'],
  ['a mend in place', '.blob']
]) {
  test(`a kill during ${kind} leaves things no worse`, { timeout: 60_000 * KILLS }, async (t) => {
    const { store: backup } = await storeOf(t, someFiles(200, 30_000))
    const blocks = await everyBlock(t, backup)
    const points = fc.sample(fc.noBias(fc.integer({ min: 300, max: 1000 })), {
      seed: SEED,
      numRuns: KILLS
    })
    let duration = 1000
    for (const point of points) {
      const store = copyOf(t, backup)
      HARM.flip(dbFile(store, part), 0.5)
      const data = snapshot(join(store, 'db')).filter((line) => line.includes('.blob'))
      const started = performance.now()
      const { child, done } = startCli(['repair', store, '--from', backup])
      const timer = setTimeout(() => child.kill('SIGKILL'), (duration * point) / 1000)
      const { signal } = await done
      clearTimeout(timer)
      duration = signal ? duration * 1.05 : performance.now() - started

      const left = snapshot(dirname(store)).join()
      t.ok(
        data.every((line) => left.includes(line)),
        signal ? 'killed, with the old data whole' : 'ended first'
      )
      const { status } = (await all(repair(store, { from: [backup] }))).at(-1)
      t.alike([status === 'salvaged', await everyBlock(t, store)], [false, blocks])
      t.absent(readdirSync(dirname(store)).includes('store.repairing'))
    }
  })
}
