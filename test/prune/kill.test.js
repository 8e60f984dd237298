// SIGKILL at seeded points of a prune. `npm run test:crash` makes 40.
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import { adopt, remove, verifyStore } from '../../dist/index.js'
import { all, cli, MiB, noise, SEED, startCli } from '../helpers.js'
import { copyOf, someFiles, storeOf } from '../store/stores.js'
import { NEEDS, PATIENCE } from '../tools.js'
import { liesIn } from './traces.js'

const KILLS = Number(process.env.KILLS ?? 2)
const FILES = { ...someFiles(40, MiB, 'large'), ...someFiles(200, 300, 'small') }

test(
  'a killed prune loses nothing else, and the next one finishes it',
  { ...NEEDS.signals, timeout: PATIENCE * KILLS },
  async (t) => {
    const { store: original } = await storeOf(t, FILES)
    const gone = Object.keys(FILES).filter((_, at) => at % 20 === 0)
    await all(remove(original, gone))
    const record = (store) => join(store, 'pruned.json')
    for (let kill = 0; kill < KILLS; kill++) {
      const store = copyOf(t, original)
      await adopt(store)
      const { child, done } = startCli(['prune', store, '--all'])
      // Nothing is changed before the record is written.
      while (!existsSync(record(store)) && child.exitCode === null) await sleep(2)
      const delay = (noise(1, `${SEED} ${kill}`)[0] / 256) ** 2 * 600
      await sleep(delay)
      child.kill('SIGKILL')
      const { signal } = await done

      const results = await all(verifyStore(store, { allBlocks: true }))
      const second = await cli(['prune', store, `/${gone[0]}`])
      t.alike(
        [
          results.map(({ status }) => status),
          second.status,
          gone.filter((path) => liesIn(store, FILES[path]))
        ],
        [Array(240 - gone.length).fill('ok'), 0, []],
        `${signal ?? 'ended'} after ${Math.round(delay)} ms`
      )
      rmSync(store, { recursive: true })
    }
  }
)
