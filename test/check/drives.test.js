// A drive in a catalog's place, and a drive as it was at a version.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { check, findKnown, manifest } from '../../dist/index.js'
import { all, cli, contents, fails, folder, metadataOnly, setup, sha1 } from '../helpers.js'
import { list } from './lists.js'
import { finished, outcome } from './outcome.js'

const FILES = { a: 'alpha', 'd/b': 'beta' }

test('a drive finds rot in the originals', async (t) => {
  const { drive } = await setup(t, { files: { ...FILES, gone: 'x' } })
  const originals = folder(t, { ...FILES, a: 'alphA', new: 'y' })
  const { lines } = await finished(check(originals, drive))
  t.alike(lines, ['extra new', 'match d/b', 'mismatch a', 'missing gone'])
  const known = (await all(findKnown(originals, drive))).filter(({ knownAs }) => knownAs)
  t.is(known.map(({ path }) => path).join(), 'd/b')
})

test('two drives are compared without their content', async (t) => {
  const [one, other] = [await setup(t, { files: FILES }), await setup(t, { files: FILES })]
  await other.drive.put('a', 'alphA')
  const [copy, store] = [await metadataOnly(t, one.plain), await metadataOnly(t, other.plain)]
  const { lines, filesRead } = await finished(check(copy.drive, store.drive))
  t.alike([lines, filesRead], [['match d/b', 'mismatch a'], 0])
})

test('an entry without hashes is unchecked', async (t) => {
  const { drive, plain } = await setup(t)
  await fails(t, 'INVALID_CATALOG', all(check(folder(t, FILES), drive)))
  for (const path of ['a', 'gone']) await plain.put(path, Buffer.from('alpha'))
  const { lines } = await finished(check(folder(t, { a: 'alpha' }), drive))
  t.alike(lines, ['unchecked a', 'unchecked gone'])
})

test('a store inside the folder is not extra, and is left as it was', async (t) => {
  const root = folder(t, FILES)
  const store = join(root, 'store')
  await cli(['add', store, root])
  const before = contents(store, 'hex')
  t.alike((await finished(check(root, store))).lines, ['match a', 'match d/b'])
  t.alike(contents(store, 'hex'), before)
  await fails(t, 'BAD_SIGNATURE', all(check(root, store, { key: join(root, 'a') })))

  writeFileSync(join(root, 'a'), 'alphA')
  t.is((await cli(['check', root, store])).status, 1)
  t.is((await cli(['check', root, store, '--at', '99'])).status, 2)
})

test('at: the source if it is a drive, and else the catalog', async (t) => {
  const { drive } = await setup(t, { files: FILES })
  const at = drive.version
  await drive.put('a', 'later')
  const root = folder(t, FILES)

  const earlier = await outcome(drive, list(FILES), { at })
  t.alike([earlier.ok, earlier.drive.version], [true, at])
  t.ok((await finished(check(root, drive, { at }))).ok)
  t.alike((await finished(check(drive, drive, { at }))).lines, ['match d/b', 'mismatch a'])
  const text = await all(manifest(drive, { format: 'gnu', hashes: ['sha1'], at }))
  t.is(text.join(''), list(FILES, sha1))
  t.is(`${await drive.get('a')}`, 'later', 'the drive stays open')

  await fails(t, 'INVALID_ARGUMENT', outcome(root, list(FILES), { at }))
  await fails(t, 'INVALID_ARGUMENT', all(manifest(root, { format: 'gnu', at })))
})
