// Seeded damage to every kind of file in a store. `npm run test:damage` runs 200 trials.
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { adopt, prune, remove } from '../../dist/index.js'
import { all, cli, contents, folder, md5, noise, SEED } from '../helpers.js'
import {
  add,
  addPlainly,
  copyOf,
  everyBlock,
  HARM,
  killedAdd,
  newStore,
  snapshot,
  someFiles
} from '../store/stores.js'
import { PATIENCE } from '../tools.js'

const TRIALS = Number(process.env.TRIALS ?? 4)
const KINDS = [
  '.sst',
  '.log',
  'MANIFEST-',
  '.blob',
  'head.json',
  'CURRENT',
  'pruned.json',
  '.sst',
  'CORESTORE',
  '.log',
  /OPTIONS|IDENTITY|SESSION_ID|LOCK|LOG/,
  '.blob'
]

const OLD = {
  ...someFiles(40, 20_000, 'a'),
  ...someFiles(150, 300, 'b'),
  large: noise(400_000),
  empty: ''
}
const NEW = { ...someFiles(700, 4500, 'c'), large: noise(300_000, 1) }

/** Each makes a store, and gives the paths that it was told are in it. */
const ENDINGS = {
  async closed(store, source) {
    return (await add(store, source)).map(({ path }) => path)
  },
  killed: killedAdd,
  async pruned(store, source) {
    const added = (await add(store, source)).map(({ path }) => path)
    const gone = added.filter((path, at) => at % 50 === 7)
    await all(remove(store, gone))
    await all(prune(store, { all: true }))
    return added.filter((path) => !gone.includes(path))
  },
  async 'written by a plain Corestore'(store, source) {
    return (await addPlainly(store, source)).map(({ path }) => path)
  }
}

for (const [offset, [ending, write]] of Object.entries(ENDINGS).entries()) {
  const trials = Array.from({ length: TRIALS }, (_, n) => n).filter((n) => n % 4 === offset)
  test(
    `damage to a store that was ${ending}`,
    { timeout: PATIENCE * (trials.length + 1) },
    async (t) => {
      const backup = newStore(t)
      const hasRecord = offset < 3
      await (hasRecord ? add : addPlainly)(backup, folder(t, OLD))
      const reported = [
        ...Object.keys(OLD).map((name) => `/${name}`),
        ...(await write(backup, folder(t, NEW)))
      ]
      const blocks = await everyBlock(t, backup)
      for (const number of trials) await trial(t, number, { backup, reported, blocks, hasRecord })
    }
  )
}

async function trial(parent, number, { backup, reported, blocks, hasRecord }) {
  const t = parent.test(`trial ${number}`)
  const dice = noise(8, `${SEED} ${number}`)
  const store = copyOf(t, backup)
  const names = Object.keys(contents(store)).filter((name) => statSync(join(store, name)).size > 0)
  const ofKind = (turn) => names.filter((name) => name.match(KINDS[(SEED + turn) % KINDS.length]))
  let turn = Math.floor(number / 4)
  while (ofKind(turn).length === 0) turn++
  const name = ofKind(turn)[dice[0] % ofKind(turn).length]
  const harm = Object.keys(HARM)[dice[1] % 4]
  const fraction = dice.readUInt32LE(4) / 2 ** 32
  HARM[harm](join(store, name), fraction)
  t.comment(`${harm} ${name} at ${fraction.toFixed(3)}`)

  const before = snapshot(store)
  const out = folder(t)
  const [verify, extract, manifest] = await Promise.all([
    cli(['verify', store, '--json']),
    cli(['extract', store, out, '--json']),
    cli(['manifest', store, '--format', 'jsonl'])
  ])
  t.alike(snapshot(store), before, 'reading changes nothing')
  // Without a head record, a log that has lost its end looks just as one does after a kill.
  const detectable = hasRecord || !name.endsWith('.log')
  for (const [command, result] of Object.entries({ verify, extract, manifest })) {
    const paths = new Set(result.json().map(({ path }) => join('/', path)))
    const whole = !detectable || reported.every((path) => paths.has(path))
    const honest = result.status === 0 ? whole : result.status === 1 && /repair/.test(result.stderr)
    t.ok(
      honest || !detectable,
      `${command} is whole, or names the damage: ${honest ? result.status : result.stderr}`
    )
  }
  const known = (path) => [OLD, NEW].flatMap((files) => (path in files ? md5(files[path]) : []))
  const extracted = Object.keys(contents(out))
  t.ok(
    extracted.every((path) => known(path).includes(md5(readFileSync(join(out, path))))),
    'no wrong byte'
  )

  const repair = await cli(['repair', store, '--from', backup, '-q'])
  t.is(repair.status, 0, `repair: ${repair.stderr.trim().split('\n')[0]}`)
  t.alike(await everyBlock(t, store), blocks, 'every block is back')
  await adopt(store)
  await add(store, folder(t, { later: 'later' }))
  t.is(
    (await cli(['verify', store, '--all-blocks', '-q'])).status,
    0,
    'it takes writes, and verifies'
  )
  t.end()
  await t
}
