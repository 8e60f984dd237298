// A seeder on a loopback DHT whose data leaves at a set rate, and arrives after a set delay.
import { setTimeout as sleep } from 'node:timers/promises'
import HyperDHT from 'hyperdht'
import Hyperswarm from 'hyperswarm'

export const MBIT = 125_000

const PACKET = 8192
/** What the link takes in before it pushes back. */
const BUFFER_MS = 200

export const loopbackSwarm = (bootstrap) =>
  new Hyperswarm({ dht: new HyperDHT({ bootstrap, host: '127.0.0.1', firewalled: false }) })

/** `link` has `bytesPerSecond` and `delay` in milliseconds. Setting its `down` loses all data. */
export async function seedOver(link, drive, bootstrap) {
  const swarm = loopbackSwarm(bootstrap)
  swarm.on('connection', (socket) => {
    throttle(socket.rawStream, link)
    drive.replicate(socket.on('error', () => {}))
  })
  await swarm.join(drive.discoveryKey, { client: false }).flushed()
  return swarm
}

function throttle(stream, link) {
  const send = stream.write.bind(stream)
  let freeAt = 0
  let sending = Promise.resolve()
  let draining
  stream.write = (data) => {
    for (let at = 0; at < data.length; at += PACKET) {
      const packet = data.subarray(at, at + PACKET)
      freeAt = Math.max(freeAt, performance.now()) + (1000 * packet.length) / link.bytesPerSecond
      const due = freeAt + link.delay
      sending = sending.then(async () => {
        if (stream.destroying) return
        if (due > performance.now()) await sleep(due - performance.now())
        if (!link.down) send(packet)
      })
    }
    const excess = freeAt - performance.now() - BUFFER_MS
    if (excess <= 0) return true
    clearTimeout(draining)
    draining = setTimeout(() => stream.emit('drain'), excess).unref()
    return false
  }
}
