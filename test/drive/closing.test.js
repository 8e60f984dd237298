import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import { all, fails, metadataOnly, noise, peerOf, setup } from '../helpers.js'

const READS = {
  get: (drive, options) => drive.get('/big', options),
  stream: (drive, options) => all(drive.createReadStream('/big', options)),
  range: (drive, options) => all(drive.createReadStream('/big', { ...options, start: 100_000 })),
  listing: (drive, options) => all(drive.files('/', { ...options, wait: true })),
  verify: (drive, options) => all(drive.verifyAll('/', { ...options, wait: true }))
}

test('closing a drive ends every read that waits for a peer', async (t) => {
  const files = Object.fromEntries(Array.from({ length: 50 }, (_, n) => [`small${n}`, 'x']))
  const { drive: origin } = await setup(t, { files: { big: noise(300_000), ...files } })
  async function sparse() {
    const { drive, disconnect } = await peerOf(t, origin)
    await Promise.all([drive.entry('/big'), drive.getBlobs()])
    await disconnect()
    return drive
  }
  const fresh = async () => (await setup(t, { key: randomBytes(32) })).drive
  for (const [open, names] of [
    [sparse, Object.keys(READS)],
    [fresh, ['stream', 'listing']]
  ]) {
    const drive = await open()
    const optionSets = [
      {},
      { timeout: 0 },
      { timeout: 600_000, signal: new AbortController().signal }
    ]
    const codes = names.flatMap((name) =>
      optionSets.map((options) => READS[name](drive, options).catch(({ code }) => code))
    )
    await sleep(200)
    await drive.close()
    const ends = ['REQUEST_CANCELLED', 'SESSION_CLOSED']
    t.alike(
      (await Promise.all(codes)).filter((code) => !ends.includes(code)),
      []
    )
  }
})

test('onwait hears of the same blocks as on a plain Hyperdrive', async (t) => {
  const { drive: origin } = await setup(t, { files: { big: noise(300_000) } })
  async function waitedFor(kind) {
    const peer = await metadataOnly(t, origin)
    const blocks = new Set()
    const read = peer[kind].get('/big', { timeout: 300, onwait: (index) => blocks.add(index) })
    await fails(t, 'REQUEST_TIMEOUT', read)
    return [...blocks].sort()
  }
  t.alike(await waitedFor('plain'), [0, 1, 2, 3, 4])
  t.alike(await waitedFor('drive'), [0, 1, 2, 3, 4])
})

test('clearing through a checkout keeps what a present file uses', async (t) => {
  const { drive } = await setup(t, { files: { same: 'same', old: 'renamed', replaced: 'first' } })
  const before = drive.checkout(drive.version)
  await drive.putEntry('/new', (await drive.entry('/old')).value)
  await drive.del('/old')
  await drive.put('/replaced', 'second')
  const cleared = []
  for (const path of ['/same', '/old', '/replaced'])
    cleared.push((await before.clear(path, { diff: true })).blocks)
  t.alike(cleared, [0, 0, 1])
  t.is(String(await drive.get('/new', { wait: false })), 'renamed')
})

test('the Stat of other content is not given out', async (t) => {
  const { drive, plain } = await setup(t, { files: { a: 'abc' } })
  const { metadata } = (await drive.entry('/a')).value
  await plain.put('/a', Buffer.from('other and longer'), { metadata })
  await fails(t, 'HASH_MISMATCH', drive.hashes('/a'))
  await fails(t, 'HASH_MISMATCH', drive.stat('/a'))
})
