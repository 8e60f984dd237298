// Kills commands with SIGKILL at seeded points, and looks at what they leave.
import { existsSync, rmSync } from 'node:fs'
import { basename, join } from 'node:path'
import fc from 'fast-check'
import { importPaths, ObjectFolder, openStore, verifyObjects } from '../../dist/index.js'
import {
  all,
  cli,
  contents,
  folder,
  md5,
  MiB,
  noise,
  SEED,
  sha1,
  sharing,
  startCli,
  testnet
} from '../helpers.js'

export const COMMANDS = ['add', 'add --in-place', 'backfill', 'extract', 'clone', 'objects export']

// Several batches of small files, and large files between them.
const FILES = Object.fromEntries(
  Array.from({ length: 2300 }, (_, index) => [
    `d${index % 7}/f${index}`,
    noise(index % 800 === 0 ? 5 * MiB : 300, index)
  ])
)
const COUNT = Object.keys(FILES).length
const isTemporary = (path) => basename(path).startsWith('.hyperdrive-hashes-')

async function filledStore(t, source, hashes) {
  const store = join(folder(t), 'store')
  const drive = await openStore(store, { create: true, hashes })
  await all(importPaths(drive, source))
  await drive.close()
  return store
}

/** The paths whose content is stored and true. Anything else must be of a status in `allowed`. */
async function soundEntries(store, allowed = []) {
  // A process that was killed before it made the store has left no store to open.
  const drive = await openStore(store).catch((error) =>
    error.code === 'NOT_A_STORE' ? null : Promise.reject(error)
  )
  if (!drive) return []
  try {
    const [results, files] = [await all(drive.verifyAll()), await all(drive.files())]
    const bad = results.find(({ status }) => status !== 'ok' && !allowed.includes(status))
    const wrong = files.find(
      ({ path, hashes }) => hashes.sha1 && hashes.sha1 !== sha1(FILES[path.slice(1)])
    )
    if (bad ?? wrong) throw new Error(JSON.stringify(bad ?? wrong))
    return results.filter(({ status }) => status === 'ok').map(({ path }) => path)
  } catch (error) {
    if (error.code === 'BLOCK_NOT_AVAILABLE' && allowed.includes('unavailable')) return []
    throw error
  } finally {
    await drive.close()
  }
}

function soundFiles(root) {
  const files = Object.entries(existsSync(root) ? contents(root, null) : {}).filter(
    ([path]) => !isTemporary(path)
  )
  const partial = files.find(([path, bytes]) => md5(bytes) !== md5(FILES[path]))
  if (partial) throw new Error(`${partial[0]} is not whole`)
  return files.map(([path]) => `/${path}`)
}

async function soundObjects(root) {
  const results = existsSync(root) ? await all(verifyObjects(await ObjectFolder.open(root))) : []
  if (results.some(({ status }) => status !== 'ok')) throw new Error('an object is not whole')
  const ids = new Set(results.map(({ id }) => id))
  return Object.keys(FILES).filter((path) => ids.has(sha1(FILES[path])))
}

/** For a command: how to start a fresh job, and how to list what has been done. */
async function scenario(t, command) {
  const source = folder(t, FILES)
  const [name, ...flags] = command.split(' ')
  if (name === 'add')
    return { args: (target) => ['add', target, source, ...flags], done: soundEntries }
  if (command === 'backfill') {
    const prepare = async (target) => {
      const drive = await openStore(target, { create: true, hashes: [] })
      await all(importPaths(drive, source))
      await drive.close()
    }
    return {
      prepare,
      args: (target) => ['backfill', target],
      done: (target) => soundEntries(target, ['unhashed'])
    }
  }
  const store = await filledStore(t, source)
  if (command === 'extract')
    return { args: (target) => ['extract', store, target], done: soundFiles }
  if (command === 'objects export')
    return { args: (target) => ['objects', 'export', store, target], done: soundObjects }

  const bootstrap = await testnet(t)
  const { key } = await sharing(t, store, bootstrap)
  return {
    args: (target) => ['clone', key, target, '--bootstrap', bootstrap.join()],
    done: (target) => soundEntries(target, ['unavailable'])
  }
}

/** Kills `command` `kills` times, each time on a fresh job, which a second run must then finish. */
export async function crash(t, command, kills) {
  const { prepare, args, done } = await scenario(t, command)
  const points = fc.sample(fc.noBias(fc.integer({ min: 50, max: 1000 })), {
    seed: SEED + command.length,
    numRuns: kills
  })
  let duration = 1500
  let killed = 0

  for (let round = 0; killed < kills; round++) {
    if (round > 4 * kills + 4) throw new Error(`${command} always ends before it can be killed`)
    const root = folder(t)
    const target = join(root, 'target')
    await prepare?.(target)
    const started = performance.now()
    const { child, done: ended } = startCli([...args(target), '--json'])
    // Every other kill waits for the first result, or most would fall in the start-up.
    const midway = killed % 2 === 0
    const delay = (duration * points[killed]) / (midway ? 5000 : 1000)
    let timer
    const arm = () => (timer = setTimeout(() => child.kill('SIGKILL'), delay))
    if (midway) child.stdout.once('data', arm)
    else arm()
    const first = await ended
    clearTimeout(timer)
    if (first.signal !== 'SIGKILL') {
      duration = 0.5 * Math.min(duration, performance.now() - started)
      continue
    }
    killed++

    const present = new Set(await done(target))
    const lost = first.json().filter(({ path }) => !present.has(path))
    const resumed = performance.now()
    const second = await cli(args(target))
    duration = Math.max(duration, performance.now() - resumed)
    const left = Object.keys(contents(target)).filter(isTemporary)
    t.alike(
      [lost, second.status, (await done(target)).length, left],
      [[], 0, COUNT, []],
      `killed with ${present.size} of ${COUNT} done`
    )
    rmSync(root, { recursive: true })
  }
}
