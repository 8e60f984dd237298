import { once } from 'node:events'
import { PassThrough, Writable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'brittle'
import streamx from 'streamx'
import { all, claimOf, fails, md5, MiB, noise, peerOf, setup } from '../helpers.js'

const piped = (from, to) => new Promise((resolve) => from.pipe(to, resolve))
const closed = (stream) => new Promise((resolve) => stream.on('close', resolve))

test('a pipe whose source fails or is destroyed frees the write lock', async (t) => {
  const [from, { drive }] = [await setup(t, { files: { good: noise(MiB) } }), await setup(t)]
  await from.plain.put('/bad', noise(MiB), { metadata: claimOf(noise(MiB, 1)) })

  for (const to of [drive, drive.drive]) {
    const source = from.drive.createReadStream('/bad')
    source.pipe(to.createWriteStream('/a'))
    await fails(t, 'HASH_MISMATCH', once(source, 'close'))
    const dropped = from.drive.createReadStream('/good').once('data', () => dropped.destroy())
    await closed(dropped.pipe(to.createWriteStream('/a')))
    await drive.put('/other', 'x')
    t.is(await drive.entry('/a'), null)
  }
})

test('pipe takes a callback, and a destination that fails destroys the source', async (t) => {
  const { drive } = await setup(t, { files: { a: noise(MiB) } })
  const read = (path = '/a') => drive.createReadStream(path)
  t.is(await piped(read(), drive.createWriteStream('/b')), null)
  t.is(md5(await drive.get('/b')), md5(noise(MiB)))
  t.is((await piped(read('/none'), drive.createWriteStream('/c'))).code, 'NOT_FOUND')

  const broken = new Error('broken')
  for (const destination of [
    new Writable({ write: (_, __, done) => done(broken) }),
    new streamx.Writable({ write: (_, done) => done(broken) })
  ]) {
    const source = read()
    t.alike([await piped(source, destination), source.destroyed], [broken, true])
  }
  const [source, leaving] = [read(), new PassThrough()]
  source.pipe(leaving).destroy()
  await closed(source)
})

test("Node's own ways to pipe still work", async (t) => {
  const content = noise(MiB)
  const { drive } = await setup(t, { files: { a: content } })
  const [source, leaving, unpiped] = [
    drive.createReadStream('/a'),
    new PassThrough(),
    new PassThrough()
  ]
  const copy = source.pipe(drive.createWriteStream('/copy'))
  source.pipe(leaving).destroy()
  source.unpipe(source.pipe(unpiped))
  await finished(copy)
  t.alike([md5(await drive.get('/copy')), unpiped.destroyed], [md5(content), false])

  const open = new PassThrough()
  const missing = drive.createReadStream('/none')
  missing.pipe(open, { end: false })
  await closed(missing.on('error', () => {}))
  t.absent(open.destroyed)
})

test('a stream gives the blocks as they were written, however slowly it is read', async (t) => {
  const { drive } = await setup(t)
  await pipeline(['a', 'bc', 'd', 'ef'], drive.createWriteStream('/a'))
  const chunks = []
  for await (const chunk of drive.createReadStream('/a')) {
    chunks.push(`${chunk}`)
    await nextTurn()
  }
  t.alike(chunks, ['a', 'bc', 'd', 'ef'])
})

for (const dedup of [false, true]) {
  test(`a write stream reports a drive that closes beneath it (dedup: ${dedup})`, async (t) => {
    const { drive } = await setup(t)
    async function* chunks() {
      for (let count = 0; count < 40; count++) {
        yield noise(1000, count)
        await (count === 5 ? drive.close() : nextTurn())
      }
    }
    await fails(t, 'SESSION_CLOSED', pipeline(chunks, drive.createWriteStream('/a', { dedup })))
  })
}

test('without prefetch, a stream downloads little more than is read', async (t) => {
  const writer = await setup(t, { files: { a: noise(4 * MiB) } })
  const { drive } = await peerOf(t, writer.drive)
  let blocks = 0
  ;(await drive.getBlobs()).core.on('download', () => blocks++)
  for (const start of [0, 2 * MiB]) {
    const stream = drive.createReadStream('/a', { prefetch: false, start })
    await once(stream, 'readable')
    // Peers answer in order, so whatever the stream has asked for arrives before this.
    await drive.blobs.core.get(start === 0 ? 62 : 63)
    stream.destroy()
  }
  t.ok(blocks <= 10, `${blocks} of 64 blocks`)
  const whole = Buffer.concat(await all(drive.createReadStream('/a', { prefetch: false })))
  t.is(md5(whole), md5(noise(4 * MiB)))
})

test('a stream on a new replica waits for the first peer', async (t) => {
  const writer = await setup(t, { files: { a: 'abc' } })
  const { drive } = await setup(t, { key: writer.drive.key })
  await fails(t, 'REQUEST_TIMEOUT', all(drive.createReadStream('/a', { timeout: 20 })))
  const reading = all(drive.createReadStream('/a'))
  await nextTurn()
  const [near, far] = [drive.replicate(true), writer.drive.replicate(false)]
  streamx.pipeline(near, far, near, () => {})
  t.is(`${await reading}`, 'abc')
  near.destroy()
})
