import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import test from 'brittle'
import { adopt, importPaths } from '../../dist/index.js'
import { all, claimOf, defaults, folder, inRepo, setup } from '../helpers.js'
import { verdicts } from '../in-place/folders.js'
import { add, using } from '../store/stores.js'

// Never change a fixture: it is what users have stored. A new format gets a new one.
for (const version of [1, 2]) {
  const fixture = JSON.parse(readFileSync(inRepo(`test/fixtures/format-${version}.json`)))

  test(`format ${version}: the stored blocks open, whole`, async (t) => {
    const { drive, plain } = await setup(t)
    await plain.core.append(fixture.metadataBlocks.map((hex) => Buffer.from(hex, 'hex')))
    await plain.blobs.core.append(fixture.contentBlocks.map((hex) => Buffer.from(hex, 'hex')))
    for (const { path, content, hashes, options } of fixture.files) {
      t.alike(await drive.get(path, { verify: 'require' }), Buffer.from(content))
      t.alike(await drive.hashes(path), hashes)
      t.is((await drive.stat(path)).mtime, options.mtime)
    }
    t.is(
      (await all(drive.verifyAll())).filter(({ status }) => status === 'ok').length,
      fixture.files.length
    )
  })

  test(`format ${version}: the same content and options give the same bytes`, async (t) => {
    const { drive, plain } = await setup(t)
    for (const { path, content, options } of fixture.files) await drive.put(path, content, options)
    const blocks = (core) =>
      all(core.createReadStream()).then((list) => list.map((block) => block.toString('hex')))
    t.alike(await blocks(plain.core), fixture.metadataBlocks)
    t.alike(await blocks(plain.blobs.core), fixture.contentBlocks)
  })
}

test('format 3: a stored folder in place opens, whole, and takes the next import', async (t) => {
  const { files, packed } = JSON.parse(readFileSync(inRepo('test/fixtures/format-3.json')))
  const unpacked = Object.entries(packed).map(([name, text]) => [
    name,
    gunzipSync(Buffer.from(text, 'base64'))
  ])
  const root = folder(t, Object.fromEntries(unpacked))
  const store = join(root, 'store')
  await using(store, { readOnly: true }, async (drive) => {
    for (const { path, content, md5 } of files) {
      t.alike(await drive.get(path, { verify: 'require' }), Buffer.from(content))
      t.is((await drive.hashes(path)).md5, md5)
    }
    t.alike(
      await drive.blobs.core.get(0),
      Buffer.from(files[0].content),
      'the map leads to the file'
    )
  })
  await adopt(store)
  writeFileSync(join(root, 'files/new'), 'new')
  await add(store, join(root, 'files'))
  rmSync(join(root, 'files/new'))
  t.alike(Object.values(await verdicts(store)), ['ok', 'ok', 'missing', 'ok'])
})

test('metadata that is not an object stays as given, and is hashed by every writer', async (t) => {
  const { drive, plain } = await setup(t)
  const held = async (path) => [(await plain.entry(path)).value.metadata, await drive.hashes(path)]
  for (const metadata of ['text', '', 0, true, [{ hashedStat: 1 }]]) {
    await drive.put('/put', 'abc', { metadata })
    await drive.putEntry('/renamed', (await drive.entry('/put')).value)
    await plain.put('/backfilled', Buffer.from('abc'), { metadata })
    await plain.put('/imported', Buffer.from('old'), { metadata })
    await all(importPaths(drive, folder(t, { imported: 'abc' })))
    await all(drive.backfill())
    for (const path of ['/put', '/renamed', '/backfilled', '/imported'])
      t.alike(await held(path), [metadata, defaults('abc')], path)
  }

  const { value } = await drive.entry('/put')
  await drive.putEntry('/put', { ...value, metadata: { now: 'an object' } })
  t.absent('hashedStat' in (await drive.entry('/put')).value)
  t.alike(await drive.hashes('/put'), defaults('abc'))
  await drive.putEntry('/forged', { ...value, ...claimOf('abd') })
  t.alike(await drive.hashes('/forged'), defaults('abc'))
  await plain.putEntry('/rewritten', value)
  t.alike(await drive.hashes('/rewritten'), {})
})
