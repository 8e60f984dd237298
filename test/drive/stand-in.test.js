import { Transform } from 'node:stream'
import { finished } from 'node:stream/promises'
import test from 'brittle'
import Localdrive from 'localdrive'
import streamx from 'streamx'
import { importPaths, metadataEquals } from '../../dist/index.js'
import {
  all,
  claimOf,
  contents,
  defaults,
  fails,
  folder,
  md5,
  MiB,
  noise,
  peerOf,
  setup,
  statuses
} from '../helpers.js'

const FILES = { a: 'one', 'd/b': 'two', empty: '' }

async function mirror(source, destination, options) {
  const mirroring = source.mirror(destination, options)
  await mirroring.done()
  return mirroring.count.add + mirroring.count.change + mirroring.count.remove
}

for (const options of [{}, { batch: true }, { dedup: true }]) {
  test(`a second mirror changes nothing and keeps the hashes (${JSON.stringify(options)})`, async (t) => {
    const local = new Localdrive(folder(t, FILES))
    const [imported, unhashed] = [
      await setup(t, { hashes: ['md5', 'git-sha1', 'sha1', 'blake2b-256'] }),
      await setup(t)
    ]
    await all(importPaths(imported.drive, local.root))
    await mirror(local, unhashed.plain)

    for (const [source, extra] of [
      [local],
      [imported.drive],
      [imported.plain],
      [unhashed.plain, { metadataEquals }]
    ]) {
      const { drive } = await setup(t)
      t.is(await mirror(source, drive, options), 3)
      const { version } = drive
      t.is(await mirror(source, drive, { ...options, ...extra }), 0)
      await mirror(source, drive, options)
      t.is(drive.version, version)
      t.is((await drive.hashes('/d/b')).sha1, defaults('two').sha1)
      t.alike(await statuses(drive.verifyAll()), { '/a': 'ok', '/d/b': 'ok', '/empty': 'ok' })
    }
  })
}

test('as a source it verifies, and new metadata or a transformer leaves true hashes', async (t) => {
  const [source, { drive }] = [await setup(t), await setup(t)]
  await source.plain.put('/a', Buffer.from('one'), { metadata: { v: 1 } })
  await mirror(source.plain, drive)
  await source.plain.put('/a', Buffer.from('one'), { metadata: { v: 2 }, executable: true })
  await mirror(source.plain, drive)
  t.alike(
    [
      (await drive.entry('/a')).value.metadata.v,
      (await drive.stat('/a')).mode,
      await drive.hashes('/a')
    ],
    [2, 0o100755, defaults('one')]
  )

  await source.drive.put('/a', 'one')
  const upper = () =>
    new Transform({ transform: (chunk, _, done) => done(null, `${chunk}`.toUpperCase()) })
  await mirror(source.drive, drive, { transformers: [upper] })
  t.alike(await drive.hashes('/a'), defaults('ONE'))

  const out = folder(t)
  await mirror(drive, new Localdrive(out))
  t.alike(contents(out), { a: 'ONE' })
  await source.plain.put('/lie', Buffer.from('abc'), { metadata: claimOf('abd') })
  await fails(t, 'HASH_MISMATCH', mirror(source.drive, drive))
  t.is(await drive.entry('/lie'), null)
})

test('checkout, batch and watch give hashed drives', async (t) => {
  const { drive } = await setup(t, { files: { '/a': 'old' } })
  const old = drive.checkout(drive.version)
  const watcher = drive.watch()
  await watcher.ready()

  const batch = drive.batch()
  await batch.put('/a', 'new')
  t.alike([await batch.hashes('/a'), await drive.hashes('/a')], [defaults('new'), defaults('old')])
  t.alike(await statuses(batch.verifyAll()), { '/a': 'ok' })
  await batch.flush()

  t.alike([`${await old.get('/a')}`, await statuses(old.verifyAll())], ['old', { '/a': 'ok' }])
  t.alike((await all(old.files()))[0].hashes, defaults('old'))
  await fails(t, 'READ_ONLY', old.put('/b', 'x'))
  for await (const [current, previous] of watcher) {
    t.alike(
      [await current.hashes('/a'), await previous.hashes('/a')],
      [defaults('new'), defaults('old')]
    )
    break
  }
  await old.close()
})

test('a batch and its drive can write at the same time', async (t) => {
  const { drive } = await setup(t, { hashes: ['md5'] })
  const batch = drive.batch()
  await Promise.all([
    drive.put('/a', noise(9 * MiB, 1)),
    batch.put('/b', noise(9 * MiB, 2)).then(() => batch.flush())
  ])
  t.alike(await statuses(drive.verifyAll()), { '/a': 'ok', '/b': 'ok' })
})

test('dedup keeps chunk boundaries and records the true size', async (t) => {
  const { drive, plain } = await setup(t)
  const [a, b, c] = [noise(100_000, 1), noise(70_000, 2), noise(5, 3)]
  const write = (chunks) =>
    streamx.pipelinePromise(
      streamx.Readable.from(chunks),
      drive.createWriteStream('/a', { dedup: true })
    )
  await write([a, b])
  const { length } = plain.blobs.core
  await write([b, c, a])
  const content = Buffer.concat([b, c, a])
  t.is(plain.blobs.core.length - length, 2, 'one new block and the map')
  t.alike(
    [(await drive.stat('/a')).size, await drive.hashes('/a')],
    [content.length, defaults(content)]
  )
  t.ok((await drive.get('/a')).equals(content))
  t.ok(
    (await drive.get('/a', { start: 69_999, length: 8 })).equals(content.subarray(69_999, 70_007))
  )

  await drive.clear('/a')
  t.is((await drive.verify('/a')).status, 'unavailable')
  await write([c])
  await finished(drive.createWriteStream('/empty', { dedup: true }).end())
  t.alike(await statuses(drive.verifyAll()), { '/a': 'ok', '/empty': 'ok' })
})

test('an encrypted drive, through streamx, to a peer', async (t) => {
  const encryptionKey = noise(32)
  const content = noise(5 * MiB + 3)
  const { drive } = await setup(t, { encryptionKey, files: { '/first': 'x' } })
  await all(importPaths(drive, folder(t, { a: content, b: 'small', c: 'other' })))
  await streamx.pipelinePromise(
    drive.createReadStream('/a'),
    new streamx.PassThrough(),
    drive.createWriteStream('/copy')
  )

  const peer = await peerOf(t, drive, { encryptionKey })
  t.is(md5(await peer.drive.get('/copy', { verify: 'require' })), md5(content))
  t.is(`${await peer.plain.get('/c', { start: 1, length: 3 })}`, 'the')
  t.ok(
    (await peer.plain.get('/copy', { start: 4 * MiB, length: 9 })).equals(
      content.subarray(4 * MiB, 4 * MiB + 9)
    )
  )
})
