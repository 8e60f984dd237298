import { chmodSync, readlinkSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { exportObjects, extract, ObjectFolder } from '../../dist/index.js'
import {
  all,
  claimOf,
  colliding,
  contents,
  fails,
  folder,
  metadataOnly,
  MiB,
  noise,
  setup,
  statuses
} from '../helpers.js'
import { HAS, NEEDS } from '../tools.js'

test('extract reuses a folder, a drive and an object folder, verified', async (t) => {
  const writer = await setup(t, { files: { a: 'one', b: 'two', c: 'three', d: 'real' } })
  await writer.drive.put('/weak', 'one', { hashes: ['md5', 'sha1'] })
  const { drive } = await metadataOnly(t, writer.drive)
  const other = await setup(t, { files: { x: 'two' }, hashes: ['md5'] })
  await other.plain.put('/lies', Buffer.from('fake'), { metadata: colliding('real') })
  const objects = await ObjectFolder.open(folder(t), { compression: 'gzip' })
  await all(exportObjects(folder(t, { y: 'three' }), objects))

  const out = folder(t)
  const reuse = [folder(t, { renamed: 'one', decoy: 'owt' }), other.drive, objects.root]
  t.alike(await statuses(extract(drive, out, { reuse })), {
    '/a': 'reused',
    '/b': 'reused',
    '/c': 'reused',
    '/d': 'failed',
    '/weak': 'failed'
  })
  t.alike(contents(out), { a: 'one', b: 'two', c: 'three' })
  await fails(t, 'IO_ERROR', all(extract(drive, out, { reuse: [join(out, 'none')] })))
})

test('extract leaves no bad file, and replaces a differing one only by force', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/differs': 'new', '/same': 'same' } })
  await plain.put('/lie', noise(3 * MiB), { metadata: claimOf(noise(3 * MiB, 1)) })
  await plain.put('/unhashed', Buffer.from('abc'))
  const out = folder(t, { differs: 'old', same: 'same', unhashed: 'abd' })

  t.alike(await statuses(extract(drive, out)), {
    '/differs': 'failed',
    '/lie': 'failed',
    '/same': 'unchanged',
    '/unhashed': 'failed'
  })
  t.alike(contents(out), { differs: 'old', same: 'same', unhashed: 'abd' })
  const forced = await all(extract(drive, out, { force: true }))
  t.alike(contents(out), { differs: 'new', same: 'same', unhashed: 'abc' })
  t.alike(
    forced.map(({ verified }) => verified),
    [true, undefined, true, false]
  )
})

test('extract writes nothing outside its target', async (t) => {
  const root = folder(t, { 'outside/victim': 'safe', 'target/keep': '' })
  const [target, outside] = [join(root, 'target'), join(root, 'outside')]
  if (HAS.symlinks) {
    symlinkSync(outside, join(target, 'planted'))
    symlinkSync(join(outside, 'victim'), join(target, 'file'))
  } else writeFileSync(join(target, 'planted'), '')
  const { drive, plain } = await setup(t, {
    files: { '/file': 'x', '/link/victim': 'x', '/planted/victim': 'x', '/up/victim': 'x' }
  })
  await plain.symlink('/link', outside)
  await plain.symlink('/up', '../outside')
  await plain.symlink('/nul', 'a\0b')
  const { value } = await plain.entry('/file')
  const hostile = [
    '/../outside/victim',
    '../outside/victim',
    '/a/../../outside/victim',
    '/a\0b',
    ...(HAS.anyName
      ? []
      : ['/..\\outside\\victim', `/${join(outside, 'victim')}`, '/.. /outside/victim']),
    '/',
    ''
  ]
  for (const key of hostile) await plain.db.put(`files\0${key}`, value)

  for (const force of [false, true]) {
    const results = await statuses(extract(drive, target, { force }))
    t.alike(contents(outside), { victim: 'safe' })
    for (const key of [...hostile, '/planted/victim', '/nul']) t.is(results[key], 'failed')
  }
})

test(
  'force keeps a private file private, and restores the executable bit',
  NEEDS.modes,
  async (t) => {
    const { drive } = await setup(t, { files: { secret: 'first' } })
    for (const path of ['/changed', '/same']) await drive.put(path, 'run', { executable: true })
    const before = { secret: 'second', changed: 'other', same: 'run' }
    const out = folder(t, before)
    const paths = Object.keys(before).map((name) => join(out, name))
    const modes = () => paths.map((path) => statSync(path).mode & 0o777)
    for (const [at, mode] of [0o600, 0o640, 0o600].entries()) chmodSync(paths[at], mode)
    await all(extract(drive, out))
    t.alike(modes(), [0o600, 0o640, 0o600], 'nothing changes without it')
    await all(extract(drive, out, { force: true }))
    t.alike(modes(), [0o600, 0o750, 0o700])
  }
)

test(
  'a symlink that is there stays, and another is replaced only by force',
  NEEDS.symlinks,
  async (t) => {
    const [{ drive }, out] = [await setup(t), folder(t)]
    await drive.symlink('/same', 'a')
    await drive.symlink('/other', 'b')
    for (const name of ['same', 'other']) symlinkSync('a', join(out, name))
    t.alike(await statuses(extract(drive, out)), { '/other': 'failed', '/same': 'unchanged' })
    t.is(readlinkSync(join(out, 'other')), 'a')
    t.alike(await statuses(extract(drive, out, { force: true })), {
      '/other': 'written',
      '/same': 'unchanged'
    })
    t.is(readlinkSync(join(out, 'other')), 'b')
  }
)
