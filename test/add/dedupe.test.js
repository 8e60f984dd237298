import test from 'brittle'
import { importPaths } from '../../dist/index.js'
import { all, colliding, folder, MiB, noise, setup, statuses } from '../helpers.js'

test('dedupe stores content once, and clearing one entry keeps the other', async (t) => {
  const source = folder(t, {
    large: noise(3 * MiB),
    large2: noise(3 * MiB),
    small: 'abc',
    small2: 'abc'
  })
  const { drive, plain } = await setup(t)
  t.alike(await statuses(importPaths(drive, source, { dedupe: true })), {
    '/large': 'added',
    '/large2': 'deduped',
    '/small': 'added',
    '/small2': 'deduped'
  })
  t.alike(
    Object.values(await statuses(importPaths(drive, source, { dedupe: true, to: '/copy' }))),
    Array(4).fill('deduped')
  )
  t.is(plain.blobs.core.byteLength, 3 * MiB + 3)

  await drive.clear('/large')
  t.ok((await all(drive.verifyAll())).every(({ status }) => status === 'ok'))
  for (const path of ['/large2', '/copy/large', '/copy/large2']) await drive.del(path)
  t.alike(await drive.clear('/large', { diff: true }), { blocks: 48 })
  t.is((await drive.verify('/large')).status, 'unavailable')
  await plain.clear('/small')
  t.is((await drive.verify('/small2')).status, 'unavailable', 'what a plain Hyperdrive does')
})

test('neither md5 and sha1 nor a false claim make content the same', async (t) => {
  const { drive, plain } = await setup(t, { hashes: ['md5', 'sha1', 'blake2b-256'] })
  await plain.put('/collides', Buffer.from('fake'), { metadata: colliding('fake') })
  await plain.put('/lies', Buffer.from('fake'), { metadata: colliding('real') })
  t.alike(await statuses(importPaths(drive, folder(t, { a: 'real' }), { dedupe: true })), {
    '/a': 'added'
  })
  t.is(`${await plain.get('/a')}`, 'real')
})
