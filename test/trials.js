// The long runs of the seeded tests. It sets their sizes here, since shells set variables differently.
const TRIALS = {
  crash: { env: { KILLS: 40 }, files: ['whole/crash', 'repair/kill', 'prune/kill'] },
  damage: { env: { TRIALS: 200 }, files: ['repair/damage'] },
  keeper: { env: { KEEPER_RUNS: 300 }, files: ['repair/keeper', 'in-place/keeper'] }
}

const { env, files } = TRIALS[process.argv[2]]
for (const [name, value] of Object.entries(env)) process.env[name] ??= value
await Promise.all(files.map((file) => import(`./${file}.test.js`)))
