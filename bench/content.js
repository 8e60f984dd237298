import { createHash } from 'node:crypto'
import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { findByHash, openStore } from '../dist/index.js'
import { cli, median, MiB, pathOf, report, writeTree } from './tools.js'

export default async function (folder) {
  const [files, store] = [join(folder, 'files'), join(folder, 'store')]
  const sha1Of = (index) =>
    createHash('sha1')
      .update(readFileSync(join(files, pathOf(index))))
      .digest('hex')
  const startOver = () => [files, store].forEach((path) => rmSync(path, { recursive: true }))

  const lookups = []
  for (const count of [10_000, 100_000]) {
    cli(['add', store, writeTree(files, count, 64)])
    const { seconds } = cli(['find', store, sha1Of(0), '--rebuild'])
    const drive = await openStore(store)
    const times = []
    for (let index = 0; index < count; index += count / 200)
      times.push(await lookUp(drive, sha1Of(index)))
    lookups.push({ ms: median(times), seconds })
    if (count === 100_000)
      await transfer(drive, folder, [1, 20_002, 50_003, 80_004, 99_999].map(sha1Of))
    await drive.close()
    startOver()
  }
  const [small, large] = lookups.map(
    ({ ms, seconds }) => `${ms.toFixed(2)} ms (index built in ${seconds.toFixed(1)} s)`
  )
  report(
    'lookup at 100,000 files, over that at 10,000',
    `${large} against ${small}`,
    lookups[1].ms / lookups[0].ms,
    'x',
    { most: 1.5 }
  )

  cli(['add', store, writeTree(files, 1024, MiB)])
  const before = storeSize(store)
  cli(['add', store, files, '--to', '/copy', '--dedupe'])
  const added = storeSize(store) - before
  report(
    'a second copy of 1 GiB, with --dedupe',
    `${Math.round(added / 1024)} KiB more on disk`,
    (100 * added) / before,
    '%',
    { most: 1 }
  )
}

async function lookUp(drive, hash) {
  const start = performance.now()
  const hits = []
  for await (const hit of findByHash(drive, hash)) hits.push(hit)
  if (hits.length !== 1) throw new Error(`${hits.length} hits for ${hash}`)
  return performance.now() - start
}

/** What a stranger receives over a real replication stream to look one file up and read it. */
async function transfer(seed, folder, hashes) {
  const received = []
  for (const hash of hashes) {
    const stranger = await openStore(join(folder, hash), { key: seed.key, create: true })
    const [near, far] = [stranger.replicate(true), seed.replicate(false)]
    let bytes = 0
    far.on('data', (chunk) => (bytes += chunk.length))
    near.pipe(far).pipe(near)
    await stranger.update({ wait: true })
    for await (const { path } of findByHash(stranger, hash)) await stranger.get(path)
    received.push(bytes)
    for (const stream of [near, far]) stream.on('error', () => {}).destroy()
    await stranger.close()
  }
  const [worst, total] = [Math.max(...received), seed.core.byteLength]
  const detail = `${Math.round(worst / 1024)} KiB of ${(total / MiB).toFixed(1)} MiB, the worst of ${hashes.length}`
  report('metadata transferred to fetch one of 100,000 files', detail, (100 * worst) / total, '%', {
    most: 1
  })
}

function storeSize(store) {
  const names = readdirSync(store, { recursive: true })
  return names.reduce((sum, name) => sum + statSync(join(store, name)).size, 0)
}
