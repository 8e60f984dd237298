// `npm run test:crash` kills many more times.
import { once } from 'node:events'
import { readdirSync, watch } from 'node:fs'
import { dirname, join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { repair } from '../../dist/index.js'
import { all, SEED, startCli } from '../helpers.js'
import { copyOf, dbFile, everyBlock, HARM, snapshot, someFiles, storeOf } from '../store/stores.js'
import { PATIENCE } from '../tools.js'

const KILLS = Number(process.env.KILLS ?? 1)

for (const [kind, part] of [
  ['a rebuild', 'MANIFEST'],
  ['a mend in place', '.blob']
]) {
  test(`a kill during ${kind} leaves things no worse`, { timeout: PATIENCE * KILLS }, async (t) => {
    const { store: backup } = await storeOf(t, someFiles(200, 30_000))
    const blocks = await everyBlock(t, backup)
    const points = fc.sample(fc.noBias(fc.integer({ min: 0, max: 1000 })), {
      seed: SEED,
      numRuns: KILLS
    })
    let duration = 500
    for (let kills = 0, round = 0; kills < KILLS; round++) {
      if (round > 4 * KILLS + 4) throw new Error('the repair always ends before it can be killed')
      const store = copyOf(t, backup)
      HARM.flip(dbFile(store, part), 0.5)
      const data = snapshot(join(store, 'db')).filter((line) => line.includes('.blob'))
      const { child, done } = startCli(['repair', store, '--from', backup])
      // Until something is written, a kill would prove nothing.
      const watcher = watch(kind === 'a rebuild' ? dirname(store) : join(store, 'db'))
      await Promise.race([once(watcher, 'change'), done])
      watcher.close()
      const started = performance.now()
      const timer = setTimeout(() => child.kill('SIGKILL'), (duration * points[kills]) / 1000)
      const { signal } = await done
      clearTimeout(timer)
      if (signal !== 'SIGKILL') {
        duration = Math.min(duration, performance.now() - started) / 2
        continue
      }
      duration *= 1.05
      kills++

      const left = snapshot(dirname(store)).join()
      t.ok(
        data.every((line) => left.includes(line)),
        'the old data is whole'
      )
      const { status } = (await all(repair(store, { from: [backup] }))).at(-1)
      t.alike([status === 'salvaged', await everyBlock(t, store)], [false, blocks])
      t.absent(readdirSync(dirname(store)).includes('store.repairing'))
    }
  })
}
