// npm run test:soak: a writer, two followers and `copies` on a loopback DHT, with kills, cut links and
// a rotten block. SOAK_SECONDS and SEED vary it. It needs Linux, for signals and /proc.
import assert from 'node:assert/strict'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import createTestnet from 'hyperdht/testnet.js'
import { importPaths } from '../dist/index.js'
import { all, cli, contents, noise, SEED, startCli, until } from './helpers.js'
import { add, rot, using } from './store/stores.js'

const SECONDS = Number(process.env.SOAK_SECONDS ?? 600)
const root = mkdtempSync(join(tmpdir(), 'hashes-soak-'))
const [source, store] = [join(root, 'source'), join(root, 'store')]
const net = await createTestnet(3, { host: '127.0.0.1' })
const flags = ['--bootstrap', net.bootstrap.map(({ host, port }) => `${host}:${port}`).join()]
const counts = { versions: 0, reads: 0, kills: 0, cuts: 0, copies: 0 }

let draws = 0
const below = (end) => noise(4, `${SEED} ${draws++}`).readUInt32BE() % end

class Daemon {
  memory = []

  constructor(name, args) {
    Object.assign(this, { name, args, store: join(root, name) })
    this.start()
  }

  start() {
    Object.assign(this, startCli([...this.args, ...flags]))
    const { child, done } = this
    done.then(({ stderr }) => assert.ok(child.killed, `${this.name} ended: ${stderr}`))
  }

  async stop(signal = 'SIGKILL') {
    this.child.kill(signal)
    return this.done
  }

  /** A stopped process answers nothing, so its peers time out as over a cut link. */
  async cut(ms) {
    process.kill(this.child.pid, 'SIGSTOP')
    await sleep(ms)
    process.kill(this.child.pid, 'SIGCONT')
  }

  measure() {
    const status = readFileSync(`/proc/${this.child.pid}/status`, 'utf8')
    this.memory.push(Math.round(/VmRSS:\s+(\d+)/.exec(status)[1] / 1024))
  }
}

function change() {
  const names = readdirSync(source).filter((name) => name.startsWith('f'))
  if (names.length > 200) rmSync(join(source, names[below(names.length)]))
  for (let count = below(30) === 0 ? 200 : 1; count > 0; count--) {
    writeFileSync(join(source, `f${below(400)}`), noise(below(count > 1 ? 2000 : 200_000), draws))
  }
}

async function commit() {
  await using(store, { lockTimeout: 60_000 }, (drive) =>
    all(importPaths(drive, source, { delete: true }))
  )
  counts.versions++
}

const has = async ({ store }, path) => (await cli(['cat', store, path])).status === 0

mkdirSync(source)
writeFileSync(join(source, 'anchor'), 'anchor')
await add(store, source)
const { key } = (await cli(['info', store, '--json'])).json()[0]
const writer = new Daemon('store', ['share', store])
const followers = ['a', 'b'].map(
  (name) => new Daemon(name, ['clone', key, join(root, name), '--follow', '-q'])
)
const daemons = [writer, ...followers]
process.on('exit', () => daemons.forEach(({ child }) => child.kill('SIGKILL')))
for (const follower of followers) await until(() => has(follower, '/anchor'))

// Follower b can get this file only from a, since the writer's block rots first.
await followers[1].stop()
writeFileSync(join(source, 'rots'), noise(100_000, 'rots'))
await commit()
await until(() => has(followers[0], '/rots'))
rot(store, '.blob', noise(20, 'rots'))
followers[1].start()
await until(() => has(followers[1], '/rots'))

const end = Date.now() + SECONDS * 1000
const isRunning = () => Date.now() < end
// In the second half nothing is killed, so that any growth shows.
const mayKill = () => Date.now() < end - SECONDS * 500

async function repeat(pause, work) {
  for (; isRunning(); await sleep(pause())) await work()
}

await Promise.all([
  repeat(
    () => (below(12) === 0 ? 2500 : below(300)),
    () => {
      change()
      return commit()
    }
  ),
  repeat(
    () => 1000,
    async () => {
      const reader = daemons[below(3)].store
      const { status, stderr } = await cli(below(2) ? ['cat', reader, '/anchor'] : ['ls', reader])
      assert.equal(status, 0, `a reader of ${reader} failed: ${stderr}`)
      counts.reads++
    }
  ),
  repeat(
    () => 30_000,
    async () => {
      const { status, stderr } = await cli([
        'copies',
        store,
        '--min',
        '0',
        '--timeout',
        '5',
        ...flags
      ])
      assert.equal(status, 0, stderr)
      counts.copies++
    }
  ),
  repeat(
    () => 5000 + below(10_000),
    async () => {
      const daemon = daemons[below(3)]
      if (!mayKill()) daemons.forEach((daemon) => daemon.measure())
      if (below(4) === 0) {
        counts.cuts++
        await daemon.cut(2000 + below(25_000))
      } else if (mayKill()) {
        counts.kills++
        await daemon.stop()
        await sleep(below(4000))
        daemon.start()
      }
    }
  )
])

assert.equal((await cli(['repair', store, '--from', source])).status, 0)
await until(
  async () =>
    (await cli(['copies', store, '--min', '2', '--samples', '100000', ...flags])).status === 0,
  180_000
)
for (const { name, store } of daemons) {
  assert.equal((await cli(['extract', store, `${store}.out`, '-q'])).status, 0)
  assert.deepEqual(contents(`${store}.out`, null), contents(source, null), `${name} differs`)
}
console.log(counts)
for (const { name, memory } of daemons) {
  const half = Math.ceil(memory.length / 2)
  const [early, late] = [memory.slice(0, half), memory.slice(-half)].map((part) =>
    Math.max(...part)
  )
  console.log(`${name}: ${memory.join(' ')} MiB`)
  assert.ok(late < 1.2 * early + 20, `${name} grew from ${early} to ${late} MiB`)
}
for (const daemon of daemons) await daemon.stop('SIGINT')
await net.destroy()
rmSync(root, { recursive: true })
