import { readFileSync } from 'node:fs'
import test from 'brittle'
import { all, inRepo, setup } from '../helpers.js'

// Never change the fixture: it is what users have stored. A new format gets a new one.
const fixture = JSON.parse(readFileSync(inRepo('test/fixtures/format-1.json')))

test('format 1: the stored blocks open, whole', async (t) => {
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

test('format 1: the same content and options give the same bytes', async (t) => {
  const { drive, plain } = await setup(t)
  for (const { path, content, options } of fixture.files) await drive.put(path, content, options)
  const blocks = (core) =>
    all(core.createReadStream()).then((list) => list.map((block) => block.toString('hex')))
  t.alike(await blocks(plain.core), fixture.metadataBlocks)
  t.alike(await blocks(plain.blobs.core), fixture.contentBlocks)
})
