// LARGE_MIB and FILES in the environment make a trial smaller. A million files take ten minutes to write.
import { spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { get } from 'node:http'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { openStore } from '../dist/index.js'
import { CLI, cli, here, median, MiB, pathOf, report, reportSpeed, ROUNDS } from './tools.js'
import { run, settle, writeNoise, writeTree } from './tools.js'

const LARGE = Number(process.env.LARGE_MIB ?? 1024) * MiB
const FILES = Number(process.env.FILES ?? 1_000_000)
const SMALL_FILES = 500
const CLIENTS = 200

export default async function (folder) {
  for (const trial of [speed, crowd, scale]) {
    if (process.env.TRIAL && process.env.TRIAL !== trial.name) continue
    await trial(join(folder, 'files'), join(folder, 'store'))
    for (const name of ['files', 'store'])
      rmSync(join(folder, name), { recursive: true, force: true })
  }
}

/** Starts a server that prints its address. `stop` gives its peak memory. */
async function started(...args) {
  const child = spawn(process.execPath, ['--require', here('peak.cjs'), ...args])
  let stderr = ''
  child.stderr.on('data', (text) => (stderr += text))
  const closed = once(child, 'close')
  const [line] = await Promise.race([once(child.stdout, 'data'), closed])
  if (child.exitCode !== null) throw new Error(stderr)
  async function stop() {
    child.kill()
    if ((await closed)[0] !== 0) throw new Error(stderr)
    return Number(/peak (\d+)/.exec(stderr)[1]) / 1024
  }
  return { url: String(line).trim(), stop }
}

const ours = (store) => started(CLI, 'serve', store, '--port', '0')

// Each round has a new server, since ours hashes a file only the first time that it sends it whole.
async function speed(files, store) {
  writeNoise(join(files, 'large'), LARGE)
  writeNoise(join(files, 'warm-up'), 32 * MiB)
  cli(['add', store, writeTree(files, SMALL_FILES, 16 * 1024)])
  const small = Array.from({ length: SMALL_FILES }, (_, index) => pathOf(index))
  const works = [
    [`a file of ${LARGE / MiB} MiB, the first time`, ['large']],
    ['the same again', ['large']],
    [`${SMALL_FILES} files of 16 KiB`, small]
  ]
  const sides = [
    { start: () => ours(store), route: 'files/', rounds: [] },
    { start: () => started(here('serve-drive.js'), store), route: '', rounds: [] }
  ]
  for (let round = 0; round < ROUNDS; round++) {
    for (const { start, route, rounds } of round % 2 ? sides.toReversed() : sides) {
      settle()
      const { url, stop } = await start()
      const take = (paths) => run('curl', ['-fsS', ...paths.map((path) => url + route + path)])
      take(['warm-up'])
      rounds.push(works.map(([, paths]) => take(paths).seconds))
      await stop()
    }
  }
  for (const [at, [name]] of works.entries()) {
    const [a, b] = sides.map(({ rounds }) => ({ seconds: median(rounds.map((all) => all[at])) }))
    reportSpeed(`${name}, verified, against serve-drive`, a, b, 1)
  }
}

const request = (url, headers) =>
  new Promise((resolve, reject) => get(url, { headers }, resolve).on('error', reject))

async function crowd(files, store) {
  const paths = Array.from({ length: CLIENTS }, (_, index) => `crowd/${index}`)
  for (const [index, path] of paths.entries())
    writeNoise(join(files, 'served', path), index % 4 < 2 ? 12 * MiB : 300_000)
  cli(['add', store, join(files, 'served')])
  writeTree(join(files, 'more'), LARGE / MiB, MiB)

  const { url, stop } = await ours(store)
  // Only now, since a process inherits its parent's figure for peak memory.
  const contents = paths.map((path) => readFileSync(join(files, 'served', path)))
  const add = spawn(process.execPath, [CLI, 'add', store, join(files, 'more'), '-q'])
  let isOver = false
  const adding = Promise.all([once(add, 'close'), sleep(20_000)]).finally(() => (isOver = true))
  const counts = { answers: 0, bytes: 0, wrong: 0 }

  async function client(_, number) {
    const kind = ['steady', 'slow', 'steady', 'dropping'][number % 4]
    for (let turn = 0; !isOver; turn++) {
      const index = (number + 7 * turn) % CLIENTS
      const content = contents[index]
      let at = turn % 3 === 2 ? (number * 104_729) % content.length : 0
      const response = await request(
        `${url}files/${paths[index]}`,
        at ? { range: `bytes=${at}-` } : {}
      )
      const last = kind === 'dropping' ? (at + content.length) >> 1 : Infinity
      for await (const chunk of response) {
        if (!chunk.equals(content.subarray(at, (at += chunk.length)))) counts.wrong++
        counts.bytes += chunk.length
        if (at > last || (kind === 'slow' && isOver)) break
        if (kind === 'slow') await sleep(500)
      }
      if (kind === 'steady' && at !== content.length) counts.wrong++
      counts.answers++
    }
  }
  await Promise.all(paths.map(client))
  const [[status]] = await adding
  if (status !== 0) throw new Error('add failed beside the server')
  const work = `${CLIENTS} clients, half of them slow or dropping out, beside an add`
  const detail = `${counts.answers} answers, ${Math.round(counts.bytes / MiB)} MiB`
  report(`${work}: wrong answers`, detail, counts.wrong, '', { most: 0 })
  report(`${work}: peak memory`, detail, await stop(), ' MiB', { most: 400 })
}

// A tenth of the files lie in one folder, and the rest in folders of 500.
async function scale(_, store) {
  const pathAt = (index) => (index < FILES / 10 ? `/large/f${index}.bin` : `/${pathOf(index)}`)
  const sha1At = (index) => createHash('sha1').update(String(index)).digest('hex')
  const drive = await openStore(store, { create: true })
  for (let first = 0; first < FILES; first += 2000) {
    const indexes = Array.from({ length: Math.min(2000, FILES - first) }, (_, at) => first + at)
    await Promise.all(indexes.map((index) => drive.put(pathAt(index), String(index))))
  }
  await drive.close()
  cli(['find', store, sha1At(0), '--rebuild'])

  const { url, stop } = await ours(store)
  const spread = (step) => Math.floor(((step + 0.5) * FILES) / 20)
  const works = {
    'the top folder': (step) => `files/?from=d${Math.floor(spread(step) / 500)}`,
    [`a folder of ${FILES / 10}`]: (step) => `files/large/?from=f${Math.floor(spread(step) / 10)}`,
    'a file by its hash': (step) => `hash/sha1/${sha1At(spread(step))}`
  }
  for (const [name, pathFor] of Object.entries(works)) {
    const times = []
    for (let step = 0; step < 20; step++) {
      const start = performance.now()
      const response = await request(url + pathFor(step), { accept: 'text/html' })
      if (response.statusCode !== 200) throw new Error(`${pathFor(step)}: ${response.statusCode}`)
      await response.toArray()
      times.push(performance.now() - start)
    }
    const detail = `the slowest of 20, with a median of ${Math.round(median(times))} ms`
    report(`${name}, among ${FILES} files`, detail, Math.max(...times), ' ms', { most: 200 })
  }
  await stop()
}
