import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { finished } from 'node:stream/promises'
import test from 'brittle'
import { clone, connect, extract, fetchByHash } from '../../dist/index.js'
import {
  all,
  cli,
  contents,
  fails,
  folder,
  md5,
  noise,
  setup,
  sha1,
  statuses,
  testnet
} from '../helpers.js'
import { MBIT, seedOver } from './slow-link.js'

const KiB = 1024

async function seeder(t, files, link = { bytesPerSecond: 1000 * MBIT, delay: 0 }) {
  const [{ drive }, bootstrap] = await Promise.all([setup(t, { files }), testnet(t)])
  const swarm = await seedOver(link, drive, bootstrap)
  t.teardown(() => swarm.destroy(), { order: -1 })
  const replica = async () => (await setup(t, { key: drive.key })).drive
  return { drive, bootstrap, replica }
}

async function connected(t, drive, options) {
  const connection = await connect(drive, options)
  t.teardown(() => connection.close(), { order: -2 })
  return drive
}

// Each transfer takes several timeouts, and so does the one large block alone.
test('at 1 Mbit/s, clone, extract, fetch and a range finish', async (t) => {
  const files = { a: noise(150 * KiB, 1), b: noise(100 * KiB, 2) }
  const { drive, bootstrap, replica } = await seeder(t, files, { bytesPerSecond: MBIT, delay: 100 })
  const block = noise(300 * KiB, 3)
  await finished(drive.createWriteStream('/one-block', { dedup: true }).end(block))
  const [out, timeout] = [folder(t), 1500]

  const [cloned, extracted, fetched, range] = await Promise.all([
    replica().then((copy) => statuses(clone(copy, { bootstrap, timeout }))),
    replica().then(async (copy) => {
      await connected(t, copy, { bootstrap })
      return statuses(extract(copy, out, { wait: true, timeout }))
    }),
    fetchByHash(drive.key, sha1(block), join(folder(t), 'file'), { bootstrap, timeout }),
    replica().then(async (copy) => {
      await connected(t, copy, { bootstrap })
      return copy.get('/one-block', { start: 5, timeout })
    })
  ])
  t.alike(cloned, { '/a': 'ok', '/b': 'ok', '/one-block': 'ok' })
  t.alike(extracted, { '/a': 'written', '/b': 'written', '/one-block': 'written' })
  t.is(md5(readFileSync(join(out, 'a'))), md5(files.a))
  t.alike([fetched.status, md5(range)], ['written', md5(block.subarray(5))])
})

// More files than are read at once, so that most are begun only after the first timeout.
const MANY = Object.fromEntries(Array.from({ length: 4000 }, (_, n) => [`f${1000 + n}`, `${n}`]))

async function manyFiles(t, link) {
  const seeding = await seeder(t, {}, link)
  const batch = seeding.drive.batch()
  for (const [path, content] of Object.entries(MANY)) await batch.put(path, content)
  await batch.flush()
  return seeding
}

const failures = (results) =>
  results.filter(({ status }) => !['ok', 'written'].includes(status)).map(({ path }) => path)

test('blocks that the seeder lacks or refuses fail only their own files', async (t) => {
  const { drive, bootstrap, replica } = await manyFiles(t)
  const lacking = Array.from({ length: 40 }, (_, n) => 2 + n)
  const refused = [...lacking.map((index) => index + 100), 280]
  for (const index of lacking) await drive.blobs.core.clear(index)
  // The records go and the bitfield stays, so these are still offered.
  const rot = drive.blobs.core.state.storage.write()
  for (const index of refused) rot.deleteBlock(index)
  await rot.flush()

  const [cloned, extracted] = await Promise.all([
    replica().then((copy) => all(clone(copy, { bootstrap, timeout: 1500 }))),
    replica().then(async (copy) => {
      await connected(t, copy, { bootstrap })
      return all(extract(copy, folder(t), { wait: true, timeout: 1500 }))
    })
  ])
  const lost = [...lacking, ...refused].map((index) => `/f${1000 + index}`)
  t.alike([cloned.length, failures(cloned)], [4000, lost])
  t.alike([extracted.length, failures(extracted)], [4000, lost])
})

test('a silent peer is waited for twice, and not once a file', async (t) => {
  const link = { bytesPerSecond: 1000 * MBIT, delay: 0 }
  const { bootstrap, replica } = await manyFiles(t, link)
  const copy = await connected(t, await replica(), { bootstrap })
  await all(copy.files())
  await copy.get('/f1000')
  link.down = true

  const results = await all(extract(copy, folder(t), { wait: true, timeout: 200 }))
  const count = (code) => results.filter(({ error }) => error?.code === code).length
  // Extract has at most 1,024 files under way, and begins more as those fail.
  t.ok(count('REQUEST_TIMEOUT') <= 3 * 1024)
  t.is(count('REQUEST_TIMEOUT') + count('BLOCK_NOT_AVAILABLE'), 3999)
})

test('after connect a new replica is not empty, and without a peer it does not say so', async (t) => {
  const { bootstrap, replica } = await seeder(t, { a: 'abc' })
  const copy = await connected(t, await replica(), { bootstrap })
  t.alike([await copy.exists('/a'), `${await copy.get('/a')}`], [true, 'abc'])
  t.alike(await statuses(copy.verifyAll()), { '/a': 'ok' })

  const alone = await replica()
  await fails(t, 'BLOCK_NOT_AVAILABLE', all(alone.verifyAll()))
  await fails(t, 'BLOCK_NOT_AVAILABLE', alone.verify('/a'))
  await fails(t, 'REQUEST_TIMEOUT', all(alone.verifyAll('/', { wait: true, timeout: 20 })))
})

test('a read after connect waits for a seeder that starts later', async (t) => {
  const [{ drive }, bootstrap] = [await setup(t, { files: { a: 'abc' } }), await testnet(t)]
  const copy = await connected(t, (await setup(t, { key: drive.key })).drive, { bootstrap })
  const reading = Promise.all([copy.get('/a'), all(copy.files())])
  const swarm = await seedOver({ bytesPerSecond: 1000 * MBIT, delay: 0 }, drive, bootstrap)
  t.teardown(() => swarm.destroy(), { order: -1 })
  const [content, files] = await reading
  t.alike([`${content}`, files.length], ['abc', 1])
})

test('clone --path takes one folder, and the whole list of files', async (t) => {
  const { drive, bootstrap, replica } = await seeder(t, { 'd/a': 'a', 'd/e/b': 'b', d2: 'c' })
  const [store, out] = [join(folder(t), 'clone'), folder(t)]
  const net = ['--bootstrap', bootstrap.join()]
  const cloned = await cli(['clone', drive.id, store, '--path', 'd/', '--json', ...net])
  t.alike([cloned.status, cloned.json().map(({ path }) => path)], [0, ['/d/a', '/d/e/b']])
  const extracted = await cli(['extract', store, out, '--json'])
  t.alike([failures(extracted.json()), contents(out)], [['/d2'], { 'd/a': 'a', 'd/e/b': 'b' }])

  const copy = await replica()
  await fails(t, 'NOT_FOUND', all(clone(copy, { bootstrap, path: '/none' })))
  await fails(t, 'INVALID_ARGUMENT', all(clone(copy, { bootstrap, path: 'd', metadataOnly: true })))
})
