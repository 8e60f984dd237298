// A replica that has only what it has read, compared with a plain Hyperdrive in the same state.
import { once } from 'node:events'
import test from 'brittle'
import { fails, noise, peerOf, setup } from '../helpers.js'

test('files that a plain replica has read can be read when its peer has gone', async (t) => {
  const names = Array.from({ length: 170 }, (_, n) => `/f${n}`)
  const source = await setup(t, { files: Object.fromEntries(names.map((name) => [name, name])) })
  for (const name of ['/f3', '/f100', '/f163']) {
    const { drive, plain, disconnect } = await peerOf(t, source.drive)
    await plain.get(name)
    await disconnect()
    t.is(String(await drive.get(name)), name)
    t.is(String(await drive.get(name, { wait: false })), name)
  }
})

test('a range gives its stored start before the rest has come', async (t) => {
  const content = noise(2_000_000)
  const source = await setup(t, { files: { '/v': content } })
  const { drive, plain, disconnect } = await peerOf(t, source.drive)
  await plain.entry('/v')
  await (await plain.getBlobs()).core.download({ start: 0, end: 4 }).done()
  await disconnect()
  for (const range of [{ start: 10 }, { start: 10, end: 1_900_000 }]) {
    const stream = drive.createReadStream('/v', range)
    const [chunk] = await once(stream, 'data')
    stream.destroy()
    t.alike(chunk, content.subarray(10, 10 + chunk.length))
  }
})

test("download takes Hyperdrive's options", async (t) => {
  const { drive } = await peerOf(t, (await setup(t, { files: { '/a': 'a' } })).drive)
  await drive.download('/a', { ignore: ['/tmp'] }).done()
  t.is(String(await drive.get('/a', { wait: false })), 'a')
})

test('a del keeps its place before a later call to the plain drive', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/a': 'a' } })
  await Promise.all([drive.del('/a'), plain.symlink('/a', 'b')])
  t.is((await drive.entry('/a')).value.linkname, 'b')
})

test('a truncation within one fork leaves no stale lookup', async (t) => {
  const { drive } = await setup(t, { files: { '/0': '0', '/a': 'old' } })
  await drive.get('/a')
  await drive.core.truncate(2, { fork: drive.core.fork })
  await drive.put('/b', 'new')
  t.alike([await drive.get('/a'), String(await drive.get('/b'))], [null, 'new'])
})

test('a refusal does not wait behind an open stream', async (t) => {
  const { drive } = await setup(t)
  const stream = drive.createWriteStream('/open').on('error', () => {})
  stream.write('a')
  await fails(t, 'READ_ONLY', drive.checkout(1).put('/a', 'a'))
  stream.destroy()
})
