import { execFile, execFileSync, spawnSync } from 'node:child_process'
import { createCipheriv, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

// With this set, Node spends 0.1 s on certificates at every start, whatever it runs.
delete process.env.NODE_EXTRA_CA_CERTS

export const MiB = 1024 * 1024
export const GiB = 1024 * MiB
export const ROUNDS = Number(process.env.ROUNDS ?? 5)

export const here = (path) => fileURLToPath(new URL(path, import.meta.url))
export const CLI = here('../dist/cli/start.cjs')

const noise = createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16))
const zeros = Buffer.alloc(MiB)

/** Writes bytes that do not compress. */
export function writeNoise(path, size) {
  mkdirSync(dirname(path), { recursive: true })
  const file = openSync(path, 'w')
  for (let left = size; left > 0; left -= MiB)
    writeSync(file, noise.update(zeros.subarray(0, left)))
  closeSync(file)
}

export const pathOf = (index) => `d${Math.floor(index / 500)}/f${index}.bin`

export function writeTree(folder, count, size) {
  for (let index = 0; index < count; index++) writeNoise(join(folder, pathOf(index)), size)
  settle()
  return folder
}

/** Keeps one measurement's dirty pages out of the next one's time. */
export function settle() {
  spawnSync('sync')
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1]
}

/** Times a whole process. */
export function run(command, args, { status = 0, ...options } = {}) {
  const start = performance.now()
  const result = spawnSync(command, args, { stdio: ['ignore', 'ignore', 'pipe'], ...options })
  if (result.error)
    throw new Error(`${command} is needed for this benchmark`, { cause: result.error })
  if (result.status !== status) throw new Error(`${command} ${args.join(' ')}: ${result.stderr}`)
  const seconds = (performance.now() - start) / 1000
  return { seconds, stdout: String(result.stdout), stderr: String(result.stderr) }
}

export const cli = (args, options) => run(process.execPath, [CLI, ...args], options)

const WITH_PEAK = ['--require', here('peak.cjs'), CLI]
const peakIn = (stderr) => Number(/peak (\d+)/.exec(stderr)[1]) / 1024

/** Times the CLI and takes its peak memory. */
export function cliWithMemory(args, options) {
  const result = run(process.execPath, [...WITH_PEAK, ...args], options)
  return { ...result, mib: peakIn(result.stderr) }
}

/** The same for a command that runs beside others. Its process has the promise `figures`. */
export function startWithMemory(args) {
  const start = performance.now()
  const running = promisify(execFile)(process.execPath, [...WITH_PEAK, ...args])
  const figures = running.then(({ stderr }) => ({
    seconds: (performance.now() - start) / 1000,
    mib: peakIn(stderr)
  }))
  return Object.assign(running.child, { figures })
}

/** Runs `share` on a loopback DHT. `stop` gives its peak memory, and how soon it was reachable. */
export async function startSharing(store) {
  const { default: createTestnet } = await import('hyperdht/testnet.js')
  const net = await createTestnet(3, { host: '127.0.0.1' })
  const bootstrap = net.bootstrap.map(({ host, port }) => `${host}:${port}`)
  const start = performance.now()
  const seeder = startWithMemory(['share', store, '--bootstrap', bootstrap.join()])
  const key = String((await once(seeder.stdout, 'data'))[0]).trim()
  const seconds = (performance.now() - start) / 1000
  async function stop() {
    seeder.kill('SIGINT')
    const { mib } = await seeder.figures
    await net.destroy()
    return { seconds, mib }
  }
  return { key, bootstrap, stop }
}

/** Runs one of jobs.js in a process of its own, so that no round warms another. */
export function job(name, ...args) {
  settle()
  return JSON.parse(execFileSync(process.execPath, [here('jobs.js'), name, ...args]))
}

/** The medians of each side's figures. The sides take turns, and swap places every round. */
export function race(sides, rounds = ROUNDS) {
  const results = sides.map(() => [])
  for (let round = 0; round < rounds; round++) {
    const order = round % 2 ? [...sides.keys()].reverse() : sides.keys()
    for (const side of order) results[side].push(sides[side]())
  }
  return results.map((all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((one) => one[key]))]))
  )
}

const figure = (number) => String(Number(number.toPrecision(3)))

export function report(work, detail, value, unit, { least, most }) {
  const met = least === undefined ? value <= most : value >= least
  const target = least === undefined ? `<= ${most}` : `>= ${least}`
  console.log(
    `${work}: ${figure(value)}${unit} (target ${target}${unit}, ${met ? 'met' : 'MISSED'}); ${detail}`
  )
}

export function reportSpeed(work, ours, theirs, least) {
  report(
    work,
    `${figure(ours.seconds)} s against ${figure(theirs.seconds)} s`,
    theirs.seconds / ours.seconds,
    'x',
    { least }
  )
}
