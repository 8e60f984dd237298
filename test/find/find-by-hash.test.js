import test from 'brittle'
import Hyperbee from 'hyperbee'
import { findByHash, importPaths } from '../../dist/index.js'
import { Drive } from '../../dist/cores/drive.js'
import { publishedCore } from '../../dist/find/index-core.js'
import {
  all,
  blake,
  claimOf,
  folder,
  metadataOnly,
  noise,
  peerOf,
  setup,
  sha1
} from '../helpers.js'

const find = async (drive, hash, options) =>
  (await all(findByHash(drive, hash, options))).map(({ path }) => path).sort()

test('find follows overwrites, deletes, plain writes and truncation', async (t) => {
  const { drive, plain } = await setup(t, { files: { a: 'one', 'é/b': 'one', c: 'two' } })
  t.is((await all(plain.corestore.list())).length, 2, 'ordinary writes make no index')
  t.alike(await find(drive, sha1('one')), ['/a', '/é/b'])
  t.alike(await find(drive, `blake2b-256:${blake('two')}`), ['/c'])
  t.alike(await find(drive, `sha256:${blake('two')}`), [])
  const { version } = drive

  await drive.put('/a', 'two')
  await drive.del('/é/b')
  await plain.put('/c', Buffer.from('unhashed'))
  await plain.put('/stale', Buffer.from('longer'), { metadata: claimOf('one') })
  t.alike([await find(drive, sha1('one')), await find(drive, sha1('two'))], [[], ['/a']])
  const old = drive.checkout(version)
  t.alike(await find(old, sha1('two')), ['/c'])
  await old.close()

  const { version: before } = drive
  await drive.truncate(version)
  while (drive.version < before) await drive.put(`/new${drive.version}`, 'three')
  t.alike(
    [await find(drive, sha1('one')), await find(drive, sha1('two'))],
    [['/a', '/é/b'], ['/c']]
  )
  t.is((await find(drive, sha1('three'))).length, before - version)
})

test('an index that is damaged or was cut short gives no wrong answer', async (t) => {
  const { drive, plain } = await setup(t, { files: { a: 'one', b: 'two' } })
  await find(drive, sha1('one'))
  const bee = new Hyperbee(await publishedCore(Drive.of({ drive: plain })))
  const key = (content, path) =>
    Buffer.concat([Buffer.of(1), Buffer.from(sha1(content).slice(0, 16), 'hex'), Buffer.from(path)])
  t.ok(await bee.get(key('one', '/a')), 'keys are as docs/format.md says')
  await bee.put(key('one', '/b'))
  t.alike(await find(drive, sha1('one')), ['/a'])

  await bee.del(key('one', '/a'))
  await drive.put('/c', 'three')
  t.alike(await find(drive, sha1('one')), ['/a'])
  await bee.core.append(Buffer.from('garbage'))
  t.alike(await find(drive, sha1('two')), ['/b'])
  t.alike(await find(drive, sha1('two'), { rebuild: true }), ['/b'])
})

test('a stranger looks up sparsely, beyond a stale index, and without one', async (t) => {
  const files = Object.fromEntries(
    Array.from({ length: 3000 }, (_, index) => [`f${index}`, `${index}`])
  )
  const { drive, plain } = await setup(t)
  await all(importPaths(drive, folder(t, files)))
  t.alike(await find((await peerOf(t, drive)).drive, sha1('77')), ['/f77'], 'by scanning')

  const { version } = drive
  await find(drive, sha1('77'))
  t.alike(
    [drive.version, (await all(plain.list())).length],
    [version, 3000],
    'publishing changes nothing in the drive'
  )
  await drive.put('/late', '77')
  await drive.del('/f78')
  const stranger = await peerOf(t, drive)
  let blocks = 0
  stranger.plain.core.on('download', () => blocks++)
  t.alike(
    [await find(stranger.drive, sha1('77')), await find(stranger.drive, sha1('78'))],
    [['/f77', '/late'], []]
  )
  t.ok(blocks < 600, `${blocks} of ${drive.version} blocks`)
  t.alike(
    await find((await metadataOnly(t, drive)).drive, sha1('5')),
    ['/f5'],
    'on a clone, offline'
  )
})

test('the index of an encrypted drive is encrypted', async (t) => {
  const { drive, plain } = await setup(t, { encryptionKey: noise(32), files: { secret: 'x' } })
  t.alike(await find(drive, sha1('x')), ['/secret'])
  const core = await publishedCore(Drive.of({ drive: plain }))
  t.alike(
    [(await core.get(1)).includes('secret'), (await core.get(1, { raw: true })).includes('secret')],
    [true, false]
  )
})
