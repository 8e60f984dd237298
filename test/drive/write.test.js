import { once } from 'node:events'
import { Readable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import test from 'brittle'
import { HashedDrive, history } from '../../dist/index.js'
import { all, blake, defaults, fails, md5, MiB, noise, setup, sha1 } from '../helpers.js'

const write = (drive, path, chunks, options) =>
  pipeline(Readable.from(chunks), drive.createWriteStream(path, options))

test("content, hashes and the user's metadata are one entry", async (t) => {
  const { drive, plain } = await setup(t)
  await drive.put('/first', '')
  const { version } = drive
  await drive.put('/a', 'abc', { metadata: { by: 'me' }, executable: true, mtime: 5 })

  t.is(drive.version, version + 1)
  t.alike(await drive.hashes('/a'), defaults('abc'))
  const hashes = [
    { type: 0x11, value: Buffer.from(sha1('abc'), 'hex') },
    { type: 0xb220, value: Buffer.from(blake('abc'), 'hex') }
  ]
  t.alike(await drive.stat('/a'), { mode: 0o100755, size: 3, mtime: 5, hashes })
  t.is((await plain.entry('/a')).value.metadata.by, 'me')
  t.alike(
    [await drive.get('/first'), await drive.hashes('/first')],
    [Buffer.alloc(0), defaults('')]
  )
  t.alike(
    [await drive.hashes('/none'), await drive.stat('/none'), await drive.get('/none')],
    [null, null, null]
  )
})

test('hashes are chosen for a drive and for a write', async (t) => {
  const { drive, plain } = await setup(t, { hashes: ['MD5'], files: { '/drive': 'a' } })
  await drive.put('/write', 'a', { hashes: ['sha1'] })
  await drive.put('/plain', 'a', { hashes: [], metadata: 'any JSON' })
  t.alike(await drive.hashes('/drive'), { md5: md5('a') })
  t.alike(await drive.hashes('/write'), { sha1: sha1('a') })
  t.alike(
    [await drive.hashes('/plain'), (await plain.entry('/plain')).value.metadata],
    [{}, 'any JSON']
  )
  t.alike(await drive.stat('/plain'), { mode: 0o100644, size: 1, hashes: [] })
  await fails(t, 'UNKNOWN_ALGORITHM', write(drive, '/x', ['a'], { hashes: ['tiger'] }))
})

test('blocks are 64 KiB, even from a chunk that Hyperdrive would refuse', async (t) => {
  const { drive, plain } = await setup(t, { hashes: ['md5'] })
  const content = noise(16 * MiB + 5)
  await write(drive, '/stream', [content])
  await drive.put('/put', content)
  for (const path of ['/stream', '/put']) {
    t.is((await plain.entry(path)).value.blob.blockLength, 257)
    t.alike(
      [md5(await plain.get(path)), await drive.hashes(path)],
      [md5(content), { md5: md5(content) }]
    )
  }
})

test('a caller may reuse its buffer at once', async (t) => {
  const { drive, plain } = await setup(t, { hashes: ['md5'] })
  const content = noise(12 * MiB)
  const buffer = Buffer.alloc(64 * 1024)
  const stream = drive.createWriteStream('/a')
  for (let at = 0; at < content.length; at += buffer.length) {
    content.copy(buffer, 0, at)
    const flowing = stream.write(buffer)
    buffer.fill(0)
    if (!flowing) await once(stream, 'drain')
  }
  const putting = drive.put('/b', buffer.fill(1))
  buffer.fill(2)
  await Promise.all([finished(stream.end()), putting])
  t.alike(
    [md5(await plain.get('/a')), await drive.hashes('/a')],
    [md5(content), { md5: md5(content) }]
  )
  t.is((await drive.get('/b'))[0], 1)
})

test('expect refuses other content and leaves the previous version', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/a': 'old' } })
  const expect = { MD5: md5('new').toUpperCase() }
  const error = await fails(t, 'HASH_MISMATCH', drive.put('/a', 'bad', { expect }))
  t.alike(
    [error.path, error.algorithm, error.expected, error.actual],
    ['/a', 'md5', md5('new'), md5('bad')]
  )
  await fails(t, 'HASH_MISMATCH', drive.put('/a', noise(6 * MiB), { expect }))
  t.is(plain.blobs.core.length, 1, 'a refused put stores nothing')
  await fails(t, 'HASH_MISMATCH', write(drive, '/a', [noise(6 * MiB)], { expect }))
  await fails(t, 'INVALID_ARGUMENT', drive.put('/a', 'new', { expect: { md5: undefined } }))
  t.is(`${await drive.get('/a')}`, 'old')
  await drive.put('/a', 'new', { expect })
  t.alike(await drive.hashes('/a'), defaults('new'))
})

for (const dedup of [false, true]) {
  test(`a stream that fails or is aborted commits nothing and blocks nothing (dedup: ${dedup})`, async (t) => {
    const { drive } = await setup(t)
    async function* failing() {
      yield noise(5 * MiB)
      throw Object.assign(new Error('the source broke'), { code: 'BROKE' })
    }
    await fails(t, 'BROKE', write(drive, '/a', failing(), { dedup }))

    const controller = new AbortController()
    const [holder, waiter] = [
      drive.createWriteStream('/b', { dedup }),
      drive.createWriteStream('/c', { dedup, signal: controller.signal })
    ]
    await new Promise((resolve) => holder.write(noise(MiB), resolve))
    waiter.end('waits for the lock')
    controller.abort()
    await fails(t, 'ABORT_ERR', finished(waiter))
    await once(holder.destroy(), 'close')
    drive.createWriteStream('/never-used', { dedup })

    await drive.put('/d', 'works')
    t.alike(
      (await all(drive.list())).map(({ key }) => key),
      ['/d']
    )
  })
}

test('an overwrite never keeps old hashes', async (t) => {
  const { drive, plain } = await setup(t)
  await drive.put('/a', 'old', { hashes: ['md5', 'git-sha1'], mtime: 1, metadata: { by: 'me' } })
  const { metadata } = (await drive.entry('/a')).value
  await drive.put('/a', 'new', { metadata })
  t.alike([await drive.hashes('/a'), (await drive.stat('/a')).mtime], [defaults('new'), undefined])
  await write(drive, '/a', ['longer than before'], { metadata })
  t.alike(await drive.hashes('/a'), defaults('longer than before'))
  await drive.put('/a', 'old', { metadata, hashes: [] })
  t.alike((await plain.entry('/a')).value.metadata, { by: 'me' })
  await drive.symlink('/a', '/b', { metadata })
  t.alike(await drive.hashes('/a'), {})

  await drive.put('/b', 'other')
  await drive.putEntry('/a', { blob: (await drive.entry('/b')).value.blob, metadata })
  t.alike(await drive.hashes('/a'), defaults('other'))
})

test('git hashes on a stream need a size, which is checked', async (t) => {
  const { drive } = await setup(t, { hashes: ['git-sha1'] })
  await fails(t, 'SIZE_REQUIRED', write(drive, '/a', ['abc']))
  for (const size of [2, 4]) await fails(t, 'SIZE_MISMATCH', write(drive, '/a', ['abc'], { size }))
  t.is(await drive.entry('/a'), null)
  await write(drive, '/a', ['a', 'bc'], { size: 3 })
  t.alike(await drive.hashes('/a'), { 'git-sha1': sha1('blob 3\0abc') })
})

test('metadata that cannot be stored is refused by name', async (t) => {
  const { drive } = await setup(t)
  const loop = {}
  loop.self = loop
  for (const metadata of [loop, { big: 1n }]) {
    t.is((await fails(t, 'INVALID_METADATA', drive.put('/a', 'x', { metadata }))).path, '/a')
  }
  await fails(t, 'INVALID_NAME', drive.put('/..', 'x'))
  await drive.put('/a', 'x')
  t.is(`${await drive.get('/a')}`, 'x')
})

test('writes land in the order they were made', async (t) => {
  const { drive } = await setup(t)
  const sizes = [5 * MiB, 3, 300_000, 4, 5, MiB, 6]
  const other = new HashedDrive(drive.drive)
  await Promise.all(
    sizes.map((size, at) =>
      (at % 2 ? other : drive).put('/a', noise(size), {
        signal: at === 4 ? new AbortController().signal : undefined
      })
    )
  )
  t.alike(
    (await all(history(drive))).map(({ size }) => size),
    sizes
  )
})

test("a plain batch's write in the middle of ours fails ours", async (t) => {
  const { drive, plain } = await setup(t)
  const stream = drive.createWriteStream('/a')
  stream.write(noise(5 * MiB))
  stream.write(noise(MiB))
  await once(plain.blobs.core, 'append')
  const batch = plain.batch()
  await batch.put('/b', Buffer.from('intruder'))
  await batch.flush()
  await fails(t, 'WRITE_CONFLICT', finished(stream.end('more')))
  t.is(await drive.entry('/a'), null)
})

test('puts at once leave the blocks that one after another would, and each fails alone', async (t) => {
  const puts = Array.from({ length: 300 }, (_, n) => [
    `/${(n * 7919) % 211}`,
    noise(n === 150 ? MiB : n % 5 === 0 ? 0 : 100, n),
    n % 50 === 7 ? { expect: { md5: md5('other') } } : {}
  ])
  const [together, apart] = [await setup(t), await setup(t)]
  const outcomes = await Promise.allSettled(puts.map((args) => together.drive.put(...args)))
  for (const args of puts) await apart.drive.put(...args).catch(() => {})
  t.alike(
    outcomes.flatMap(({ reason }, n) => (reason ? [[n, reason.code]] : [])),
    [7, 57, 107, 157, 207, 257].map((n) => [n, 'HASH_MISMATCH'])
  )
  const blocks = async ({ core }) => md5(Buffer.concat(await all(core.createReadStream())))
  t.is(await blocks(together.plain), await blocks(apart.plain))
  t.is(await blocks(together.plain.blobs), await blocks(apart.plain.blobs))
})
