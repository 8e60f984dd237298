import { once } from 'node:events'
import { finished } from 'node:stream/promises'
import test from 'brittle'
import Hyperdrive from 'hyperdrive'
import Localdrive from 'localdrive'
import MirrorDrive from 'mirror-drive'
import { HashedDrive } from '../../dist/index.js'
import {
  all,
  claimOf,
  contents,
  defaults,
  fails,
  folder,
  metadataOnly,
  peerOf,
  setup,
  statuses
} from '../helpers.js'

test('every public member of Hyperdrive is there, and listeners see the hashed drive', async (t) => {
  const { drive, plain } = await setup(t)
  const names = []
  for (let on = plain; on !== Object.prototype; on = Object.getPrototypeOf(on))
    names.push(...Object.getOwnPropertyNames(on))
  const isMissingFrom = (target) => (name) => !name.startsWith('_') && !(name in target)
  t.alike(names.filter(isMissingFrom(drive)), [])
  t.alike(Object.getOwnPropertyNames(Hyperdrive).filter(isMissingFrom(HashedDrive)), [])
  t.alike(HashedDrive.getContentKey(drive.core), drive.contentKey)

  const heard = []
  function listener() {
    heard.push(this === drive)
  }
  t.is(drive.on('x', listener).once('y', listener).off('y', listener), drive)
  drive.emit('x')
  drive.emit('y')
  await Promise.all([once(drive, 'close'), drive.close()])
  t.alike(heard, [true])
})

test('null options, and ranges that end before they start, are accepted', async (t) => {
  const { drive } = await setup(t)
  await drive.put('/a', new DataView(new Uint8Array([97, 98, 99]).buffer), null)
  t.alike(
    [`${await drive.get('/a', null)}`, `${await all(drive.createReadStream('/a', null))}`],
    ['abc', 'abc']
  )
  t.alike(
    [await drive.get('/a', { start: 2, end: 0 }), await drive.get(null)],
    [Buffer.alloc(0), null]
  )
  await fails(t, 'INVALID_ARGUMENT', drive.put('/a', 1))
})

test('a closed drive and a cancelled request keep their codes', async (t) => {
  const { drive } = await setup(t, { files: { a: 'abc' } })
  const entry = await drive.entry('/a')
  const reader = (await metadataOnly(t, drive)).drive
  const waiting = new Promise((resolve) => (reader.blobs.core.onwait = resolve))
  const cancelled = fails(t, 'REQUEST_CANCELLED', reader.get('/a'))
  await waiting
  await Promise.all([reader.close(), drive.close(), cancelled])
  for (const work of [
    () => drive.put('/b', 'b'),
    () => drive.symlink('/b', '/a'),
    () => drive.get('/a'),
    () => drive.get(entry),
    () => drive.verify(entry),
    () => all(drive.verifyAll()),
    () => finished(drive.createWriteStream('/b').end('b'))
  ]) {
    await fails(t, 'SESSION_CLOSED', work)
  }
})

test('a rename keeps the hashes of cleared content, and never blesses damage', async (t) => {
  const { drive, plain } = await setup(t)
  await drive.put('/cleared', 'abc', { mtime: 5 })
  await drive.clear('/cleared')
  const { value } = await drive.entry('/cleared')
  await drive.del('/cleared')
  await drive.putEntry('/renamed', value)
  await drive.putEntry('/forged', { blob: value.blob, metadata: claimOf('abd') })
  t.alike(
    [await drive.hashes('/renamed'), (await drive.stat('/renamed')).mtime],
    [defaults('abc'), 5]
  )
  t.alike(await drive.hashes('/forged'), defaults('abc'))

  await plain.put('/damaged', Buffer.from('evil'), { metadata: claimOf('good') })
  await drive.putEntry('/moved', (await drive.entry('/damaged')).value)
  t.is((await drive.verify('/moved')).status, 'mismatch')
})

test('a sparse reader clears a file without downloading the listing, and offline', async (t) => {
  const writer = await setup(t)
  const batch = writer.drive.batch()
  for (let count = 0; count < 100; count++) await batch.put(`/f${count}`, `${count}`)
  await batch.flush()
  const { drive, disconnect } = await peerOf(t, writer.drive)
  await Promise.all([drive.get('/f5'), drive.get('/f70')])

  t.alike(await drive.clear('/f5', { diff: true }), { blocks: 1 })
  t.ok(drive.core.contiguousLength < drive.version)
  await disconnect()
  await drive.clear('/f70')
  t.alike([await drive.has('/f5'), await drive.has('/f70')], [false, false])
})

/** A drive whose files are all wrong in some way, and have the right length. */
async function damagedDrive(t) {
  const { drive, plain } = await setup(t, { files: { gone: 'good' } })
  const rot = plain.blobs.core.state.storage.write()
  rot.deleteBlock(0)
  await rot.flush()
  await plain.put('/content', Buffer.from('evil'), { metadata: claimOf('good') })
  await plain.put('/hashes', Buffer.from('good'), { metadata: claimOf('evil') })
  await plain.put('/malformed', Buffer.from('good'), { metadata: { hashedStat: '?' } })
  return drive
}

const GOOD = { content: 'good', gone: 'good', hashes: 'good', malformed: 'good' }

test('our own mirror replaces what is damaged in its destination', async (t) => {
  const good = await setup(t, { files: GOOD })
  for (const options of [{}, { batch: true }, { dedup: true }]) {
    const drive = await damagedDrive(t)
    await good.drive.mirror(drive, options).done()
    t.alike(Object.values(await statuses(drive.verifyAll())), ['ok', 'ok', 'ok', 'ok'])
    t.alike(await drive.hashes('/content'), defaults('good'))
  }
})

test('a mirror that others drive stops at a damaged file, and names the cure', async (t) => {
  const [source, drive] = [new Localdrive(folder(t, { content: 'good' })), await damagedDrive(t)]
  const mirror = () => new MirrorDrive(source, drive, { prune: false }).done()
  t.ok(/delete it/.test((await fails(t, 'HASH_MISMATCH', mirror)).reason))
  await drive.del('/content')
  await mirror()
  t.is(String(await drive.get('/content')), 'good')
})

test('no call returns a deleted entry whose block still holds a node', async (t) => {
  // The ninth put splits Hyperbee's root.
  const files = Object.fromEntries([...'abcdfghie0'].map((name) => [`/${name}`, name]))
  const { drive, plain } = await setup(t, { files })
  await drive.del('/e')
  await drive.put('/a', 'a')
  t.ok(await plain.entry('/e'), 'Hyperdrive itself does')

  const [checkout, batch] = [drive.checkout(drive.version), drive.batch()]
  const replica = (await peerOf(t, drive)).drive
  for (const reader of [drive, checkout, batch, replica]) {
    const calls = ['entry', 'exists', 'has', 'get', 'hashes', 'stat']
    const answers = await Promise.all(calls.map((call) => reader[call]('/e')))
    t.alike(answers, [null, false, false, null, null, null])
    await fails(t, 'NOT_FOUND', all(reader.createReadStream('/e')))
  }
  await Promise.all([checkout.close(), batch.close()])

  await (await setup(t, { files })).drive.mirror(drive).done()
  t.is(String(await drive.get('/e')), 'e')
})

test('a damaged source never replaces a good copy, and other readers still fail', async (t) => {
  const [drive, root] = [await damagedDrive(t), folder(t, GOOD)]
  await fails(t, 'HASH_MISMATCH', drive.mirror(new Localdrive(root)).done())
  t.alike(contents(root), GOOD)

  const stream = drive.createReadStream(await drive.entry('/content'))
  stream.on('readable', () => t.is(stream.read(), null))
  await fails(t, 'HASH_MISMATCH', once(stream, 'end'))
})

test('a dependency that lacks a private part is worked around or refused', async (t) => {
  const { drive, plain } = await setup(t, { files: { a: 'abc' } })
  const old = await fails(t, 'INVALID_ARGUMENT', () => new HashedDrive({ put() {} }))
  t.ok(old.message.includes('13.2.1'))

  plain.blobs.core._marking = undefined
  plain.core.clearRequests = undefined
  t.is(`${await drive.get('/a', { timeout: 1000 })}`, 'abc')
  plain.blobs._lock = undefined
  await fails(t, 'UNSUPPORTED', drive.put('/b', 'b'))
  plain.watch = () => Object.assign(plain.db.watch(), { map: undefined })
  await fails(t, 'UNSUPPORTED', () => drive.watch())
})
