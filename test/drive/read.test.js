import { once } from 'node:events'
import { pipeline } from 'node:stream/promises'
import test from 'brittle'
import fc from 'fast-check'
import {
  all,
  blake,
  claim,
  claimOf,
  defaults,
  fails,
  metadataOnly,
  MiB,
  noise,
  peerOf,
  SEED,
  setup,
  sha1,
  statuses
} from '../helpers.js'

const text = async (stream) => Buffer.concat(await all(stream)).toString()

test('nobody receives a complete wrong file', async (t) => {
  const { drive, plain } = await setup(t)
  for (const size of [1, 65_536, 3 * MiB]) {
    await plain.put('/a', noise(size), { metadata: claimOf(noise(size, 'other')) })
    let received = 0
    const stream = drive.createReadStream('/a').on('data', (chunk) => (received += chunk.length))
    await fails(t, 'HASH_MISMATCH', once(stream, 'end'))
    t.ok(received < size)
    await fails(t, 'HASH_MISMATCH', drive.get('/a'))
    t.is((await drive.get('/a', { verify: false })).length, size)
  }
})

test('the size and every known hash are checked', async (t) => {
  const { drive, plain } = await setup(t)
  await plain.put('/second', Buffer.from('abc'), {
    metadata: claim(3, [
      [0x11, sha1('abc')],
      [0xb220, blake('abd')]
    ])
  })
  await plain.put('/size', Buffer.from('abc'), { metadata: claim(4, [[0x11, sha1('abc')]]) })
  await plain.putEntry('/no-blob', { metadata: claimOf('abc') })
  t.is((await fails(t, 'HASH_MISMATCH', drive.get('/second'))).algorithm, 'blake2b-256')
  t.is((await fails(t, 'HASH_MISMATCH', drive.get('/size'))).algorithm, 'size')
  t.is((await drive.verify('/no-blob')).status, 'mismatch')
})

test('an entry whose blocks and length disagree is not ok', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/a': 'abc', '/b': 'def' } })
  const { blob } = (await plain.entry('/a')).value
  await plain.putEntry('/long', { blob: { ...blob, blockLength: 2 }, metadata: claimOf('abc') })
  await plain.putEntry('/vast', {
    blob: { ...blob, blockLength: 2 ** 50 },
    metadata: claimOf('abc')
  })
  t.is((await drive.verify('/long')).status, 'malformed')
  t.is((await drive.verify('/vast')).status, 'unavailable')
})

test("unhashed entries and ranges pass through, unless verify is 'require'", async (t) => {
  const { drive, plain } = await setup(t, { files: { '/a': '0123456789', '/next': 'SECRET' } })
  await plain.put('/plain', Buffer.from('abc'))
  await plain.put('/false', Buffer.from('abc'), { metadata: claimOf('abd') })
  t.is(await text(drive.createReadStream('/plain')), 'abc')
  t.is(await text(drive.createReadStream('/a', { start: 2, end: 4 })), '234')
  t.is(
    `${await drive.get('/a', { start: 8, length: 5 })}`,
    '89',
    'a range never runs into the next file'
  )
  t.is(`${await drive.get('/a', { start: 20 })}`, '')
  await fails(t, 'HASH_MISMATCH', drive.get('/false', { start: 0, end: 2 }))
  await fails(t, 'UNVERIFIABLE', drive.get('/plain', { verify: 'require' }))
  await fails(
    t,
    'UNVERIFIABLE',
    text(drive.createReadStream('/a', { start: 1, verify: 'require' }))
  )
  await fails(t, 'NOT_FOUND', text(drive.createReadStream('/none')))
  await drive.symlink('/link', '/false')
  await fails(t, 'HASH_MISMATCH', drive.get('/link', { follow: true }))
})

test('a range of a file has the bytes of that range, whatever its blocks', async (t) => {
  const chunks = [70_000, 1, 9000, 70_000].map(noise)
  const content = Buffer.concat(chunks)
  const writer = await setup(t, { encryptionKey: noise(32), files: { '/before': 'x' } })
  for (const dedup of [false, true])
    await pipeline(chunks, writer.drive.createWriteStream(`/${dedup}`, { dedup }))
  const peer = await peerOf(t, writer.drive, { encryptionKey: noise(32) })
  const place = fc.oneof(fc.nat(content.length + 1), fc.constantFrom(0, 65_536, 70_000, 70_001))
  const same = fc.asyncProperty(
    place,
    place,
    fc.boolean(),
    fc.boolean(),
    async (start, length, dedup, isRemote) => {
      const found = await (isRemote ? peer : writer).drive.get(`/${dedup}`, { start, length })
      return found.equals(content.subarray(start, start + length))
    }
  )
  await t.execution(fc.assert(same, { seed: SEED, numRuns: 200 }))
})

test('a file that is overwritten during a read is judged as it was', async (t) => {
  const content = noise(4 * MiB)
  const { drive } = await setup(t, { files: { '/a': content } })
  const chunks = []
  for await (const chunk of drive.createReadStream('/a'))
    if (chunks.push(chunk) === 1) await drive.put('/a', 'new')
  t.ok(Buffer.concat(chunks).equals(content))
})

test('verify gives each status, and carries on', async (t) => {
  const { drive, plain } = await setup(t, {
    files: { '/d/ok': 'a', '/d/unavailable': 'b', '/d0': 'c' }
  })
  await plain.clear('/d/unavailable')
  await plain.put('/d/mismatch', Buffer.from('a'), { metadata: claimOf('b') })
  await plain.put('/d/unhashed', Buffer.from('a'))
  await plain.put('/d/unsupported', Buffer.from('a'), { metadata: claim(1, [[0x777777, '00']]) })
  await plain.put('/d/malformed', Buffer.from('a'), { metadata: { hashedStat: '?' } })
  await plain.symlink('/d/link', 'ok')

  const reports = []
  const results = await all(
    drive.verifyAll('/d', { onProgress: (progress) => reports.push(progress) })
  )
  t.is(results.length, 6)
  for (const { path, status } of results) t.is(`/d/${status}`, path)
  const failures = results.filter(({ status }) => !['ok', 'unhashed'].includes(status))
  for (const { reason, error } of failures) t.is(error.reason, reason)
  const { filesDone, filesTotal, bytesDone, bytesTotal, percent, secondsLeft } = reports.at(-1)
  t.alike(
    [filesDone, filesTotal, bytesDone, bytesTotal, percent, secondsLeft],
    [6, 6, 6, 6, 100, 0]
  )
  t.is(await drive.verify('/none'), null)
  await fails(t, 'ABORT_ERR', all(drive.verifyAll('/', { signal: AbortSignal.abort() })))
})

test('any single changed byte, in content or digest, is caught', async (t) => {
  const { drive, plain } = await setup(t)
  const caught = fc.asyncProperty(
    fc.integer({ min: 1, max: 140_000 }),
    fc.nat(),
    fc.integer({ min: 1, max: 255 }),
    fc.nat(2),
    async (size, at, flip, part) => {
      const content = noise(size)
      const parts = [
        Buffer.from(content),
        ...[sha1, blake].map((digest) => Buffer.from(digest(content), 'hex'))
      ]
      parts[part][at % parts[part].length] ^= flip
      await plain.put('/a', parts[0], {
        metadata: claim(size, [
          [0x11, parts[1].toString('hex')],
          [0xb220, parts[2].toString('hex')]
        ])
      })
      const code = await drive.get('/a').catch((error) => error.code)
      return code === 'HASH_MISMATCH' && (await drive.verify('/a')).status === 'mismatch'
    }
  )
  await t.execution(fc.assert(caught, { seed: SEED, numRuns: 60 }))
})

test('peers: a plain one reads our drive, and ours gets hashes without content', async (t) => {
  const content = noise(2 * MiB)
  const writer = await setup(t, { files: { '/a': content } })
  await writer.plain.put('/lie', Buffer.from('abc'), { metadata: claimOf('abd') })
  const { drive, plain } = await peerOf(t, writer.drive)

  t.alike(await drive.hashes('/a'), defaults(content))
  t.is((await drive.verify('/a')).status, 'unavailable')
  t.is(await plain.has('/a'), false)
  t.ok((await plain.get('/a')).equals(content))
  await fails(t, 'HASH_MISMATCH', drive.get('/lie'))
  t.alike(await statuses(drive.verifyAll('/', { wait: true })), { '/a': 'ok', '/lie': 'mismatch' })
  await fails(t, 'READ_ONLY', drive.put('/b', 'x'))
})

test('a block that nobody has hangs nothing', async (t) => {
  const writer = await setup(t, { files: { '/a': 'abc' } })
  await once(writer.drive.createWriteStream('/mapped', { dedup: true }).end('abc'), 'close')
  const { drive } = await metadataOnly(t, writer.drive)
  t.alike(await statuses(drive.verifyAll()), { '/a': 'unavailable', '/mapped': 'unavailable' })
  await fails(t, 'BLOCK_NOT_AVAILABLE', drive.get('/mapped', { wait: false }))
  await fails(t, 'REQUEST_TIMEOUT', drive.get('/a', { timeout: 30 }))
  for (const read of [
    (signal) => drive.get('/a', { signal }),
    (signal) => text(drive.createReadStream('/a', { signal }))
  ]) {
    const controller = new AbortController()
    drive.blobs.core.onwait = () => controller.abort()
    await fails(t, 'ABORT_ERR', read(controller.signal))
  }

  const sparse = await peerOf(t, writer.drive)
  await sparse.disconnect()
  await fails(t, 'BLOCK_NOT_AVAILABLE', all(sparse.drive.verifyAll()))
})

test("a verified read counts for Hypercore's mark and sweep", async (t) => {
  const { drive, plain } = await setup(t, { files: { '/read': 'abc', '/unread': 'def' } })
  await plain.blobs.core.startMarking()
  await drive.get('/read')
  await plain.blobs.core.sweep()
  t.alike(await statuses(drive.verifyAll()), { '/read': 'ok', '/unread': 'unavailable' })
})

test('a file with empty blocks gives each of its ranges', async (t) => {
  const { drive, plain } = await setup(t)
  for (const layout of ['abc,,def,', ',abc,,,def', ',,a,b,,c,,']) {
    const stream = plain.createWriteStream('/file')
    for (const block of layout.split(',')) stream.write(Buffer.from(block))
    await once(stream.end(), 'close')
    const content = layout.replaceAll(',', '')
    for (let start = 0; start < content.length; start++)
      for (let end = start; end < content.length; end++)
        t.is(`${await drive.get('/file', { start, end })}`, content.slice(start, end + 1))
  }
})
