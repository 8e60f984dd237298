import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import Corestore from 'corestore'
import createTestnet from 'hyperdht/testnet.js'
import Hyperdrive from 'hyperdrive'
import { clone, findByHash, HashedDrive } from '../dist/index.js'
import { loopbackSwarm, MBIT, seedOver } from '../test/peers/slow-link.js'
import { median, MiB, pathOf, reportSpeed, ROUNDS } from './tools.js'

const LINK = { bytesPerSecond: 20 * MBIT, delay: 100 }
const SHAPES = [
  ['30 files of 1 MiB', 30, MiB],
  ['1,000 files of 16 KiB', 1000, 16 * 1024]
]

// Both sides are timed from joining the swarm until they have all the content.
async function cloneHashed(drive, bootstrap) {
  for await (const { status } of clone(new HashedDrive(drive), { bootstrap })) {
    if (status !== 'ok') throw new Error(`a file was ${status}`)
  }
}

async function downloadPlain(drive, bootstrap) {
  const swarm = loopbackSwarm(bootstrap)
  swarm.on('connection', (socket) => drive.replicate(socket.on('error', () => {})))
  swarm.join(drive.discoveryKey, { server: false })
  await once(drive.core, 'append')
  await drive.download('/').done()
  await swarm.destroy()
}

async function timed(take, store, key, bootstrap) {
  const drive = new Hyperdrive(new Corestore(store), key)
  await drive.ready()
  const start = performance.now()
  await take(drive, bootstrap)
  const seconds = (performance.now() - start) / 1000
  await drive.close()
  rmSync(store, { recursive: true })
  return seconds
}

export default async function (folder) {
  const net = await createTestnet(3, { host: '127.0.0.1' })
  const bootstrap = net.bootstrap.map(({ host, port }) => `${host}:${port}`)
  for (const [name, count, size] of SHAPES) {
    const source = new HashedDrive(new Hyperdrive(new Corestore(join(folder, `seed${count}`))))
    for (let index = 0; index < count; index++) await source.put(pathOf(index), randomBytes(size))
    // This makes the index that `share` would, which a clone takes too.
    await findByHash(source, '0'.repeat(40)).next()
    const swarm = await seedOver(LINK, source, bootstrap)

    const [ours, theirs] = [[], []]
    for (let round = 0; round < ROUNDS; round++) {
      ours.push(await timed(cloneHashed, join(folder, 'copy'), source.key, bootstrap))
      theirs.push(await timed(downloadPlain, join(folder, 'copy'), source.key, bootstrap))
    }
    const work = `clone ${name} at 20 Mbit/s with 100 ms of delay, against download()`
    reportSpeed(work, { seconds: median(ours) }, { seconds: median(theirs) }, 0.9)
    await swarm.destroy()
    await source.close()
  }
  await net.destroy()
}
