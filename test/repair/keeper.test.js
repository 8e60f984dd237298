// `npm run test:keeper` plays 300 runs.
import test from 'brittle'
import { SEED, testnet } from '../helpers.js'
import { lacks } from '../tools.js'
import { Keeper } from './keeper.js'

const RUNS = Number(process.env.KEEPER_RUNS ?? 3)
const STEPS = 36

for (let seed = SEED; seed < SEED + RUNS; seed++) {
  test(
    `a careless keeper loses no file and forks no drive (seed ${seed})`,
    { timeout: 180_000, skip: lacks('rsync') },
    async (t) => {
      const keeper = new Keeper(t, seed, await testnet(t))
      const failure = await keeper.play(STEPS).catch((error) => error)
      if (failure || process.env.VERBOSE) for (const step of keeper.steps) t.comment(step)
      t.is(failure?.stack, undefined)
    }
  )
}
