import test from 'brittle'
import fc from 'fast-check'
import { audit } from '../../dist/cores/proof/audit.js'
import { extract, history, importPaths } from '../../dist/index.js'
import {
  all,
  cli,
  contents,
  fails,
  folder,
  noise,
  peerOf,
  SEED,
  setup,
  statuses
} from '../helpers.js'
import { rot, someFiles, storeOf, tamper } from '../store/stores.js'

const brief = async (results) =>
  (await all(results)).map(({ path, status, damaged, version }) =>
    [status, path, damaged && 'damaged', version].filter(Boolean).join(' ')
  )

test('rot is damage, and a false claim or absent content is not', async (t) => {
  const files = { '/a': 'one', '/b': 'two', '/c': 'three' }
  const { drive, plain } = await setup(t, { files })
  await tamper(plain.blobs.core, 0)
  await plain.put('/b', 'TWO', { metadata: (await plain.entry('/b')).value.metadata })
  await plain.clear('/c')
  t.alike(await brief(drive.verifyAll()), ['mismatch /a damaged', 'mismatch /b', 'unavailable /c'])
  t.is((await fails(t, 'HASH_MISMATCH', drive.get('/a'))).damaged, true)
})

test('the command line says damaged, in words and in the summary, and points to repair', async (t) => {
  const files = someFiles(3, 20_000)
  const { store } = await storeOf(t, files)
  rot(store, '.blob', files.f0001.subarray(100, 120))
  const [verify, extracted] = await Promise.all([
    cli(['verify', store]),
    cli(['extract', store, folder(t), '--json'])
  ])
  t.alike([verify.status, extracted.status], [1, 1])
  t.ok(/^damaged +\/f0001: .*repair$/m.test(verify.stdout))
  t.ok(/hyperdrive-hashes repair .*\n2 ok, 1 damaged\n$/.test(verify.stderr))
  t.alike(
    extracted.json().map(({ damaged }) => damaged),
    [undefined, true, undefined]
  )
})

test('allBlocks covers history, unhashed content, and blocks without an entry', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/a': 'old' } })
  await drive.put('/a', 'new')
  await plain.put('/plain', 'plain')
  await plain.blobs.put(Buffer.from('stray'))
  const sound = ['ok /a', 'unhashed /plain']
  t.alike(await brief(drive.verifyAll('/', { allBlocks: true })), sound)
  for (const index of [0, 2, 3]) await tamper(plain.blobs.core, index)
  t.alike(await brief(drive.verifyAll()), sound)
  t.alike(await brief(drive.verifyAll('/', { allBlocks: true })), [
    ...sound,
    'unavailable /plain damaged',
    'unavailable /a damaged 2',
    'unavailable / damaged'
  ])
})

test('a damaged entry costs that name, and every other file is still read', async (t) => {
  const files = Object.fromEntries(
    Array.from({ length: 60 }, (_, n) => [`/d${n % 3}/${(n * 37) % 60}`, `${n}`])
  )
  const { drive, plain } = await setup(t, { files })
  const entries = await all(plain.entries())
  const damaged = fc.asyncProperty(
    fc.constantFrom(...entries),
    fc.nat(),
    async ({ seq, key }, place) => {
      const flip = (block) => (block[place % block.length] ^= 1)
      await tamper(plain.core, seq, flip)
      const out = folder(t)
      const [results] = [await all(drive.verifyAll()), await all(extract(drive, out))]
      await tamper(plain.core, seq, flip)

      const others = entries.map((entry) => entry.key).filter((other) => other !== key)
      const ok = results.filter(({ status }) => status === 'ok').map(({ path }) => path)
      const covers = ({ reason }) =>
        (/after (\S+)/.exec(reason)?.[1] ?? '') < key &&
        key < (/before (\S+)/.exec(reason)?.[1] ?? '~')
      return (
        ok.join() === others.join() &&
        Object.keys(contents(out)).length === others.length &&
        results.some((result) => result.damaged && covers(result))
      )
    }
  )
  await t.execution(fc.assert(damaged, { seed: SEED, numRuns: 10 }))

  await tamper(plain.core, plain.core.length - 1, (block) => block.fill(0xff))
  t.is(
    (await all(drive.files())).filter(({ damaged }) => !damaged).length,
    59,
    'even without the root'
  )
  t.is((await drive.get('/d0/0')).toString(), '0')
})

test('a sparse, cleared or encrypted replica is not taken for a damaged one', async (t) => {
  const encryptionKey = noise(32)
  const writer = await setup(t, { encryptionKey })
  const { drive, plain } = await peerOf(t, writer.plain, { encryptionKey })
  for (let n = 0; n < 40; n++) {
    await writer.drive.put(`/${n}`, noise(70_000, n))
    await plain.update({ wait: true })
    if (n % 3 === 0) await drive.get(`/${n}`)
    if (n % 9 === 6) await plain.clear(`/${n - 3}`)
  }
  for (const core of [plain.core, plain.blobs.core]) t.is((await audit(core)).damaged.size, 0)
  t.is((await statuses(drive.verifyAll('/', { allBlocks: true, wait: true })))['/7'], 'ok')
  await tamper(plain.blobs.core, 1)
  t.alike([...(await audit(plain.blobs.core)).damaged], [1])
})

test('an altered entry is found wherever it lies', async (t) => {
  const { drive, plain } = await setup(t)
  await all(importPaths(drive, folder(t, someFiles(20, 10))))
  for (const { seq, key } of await all(plain.entries())) {
    // The entry stays well-formed, so only the signed tree can tell.
    const flip = (block) => (block[block.indexOf('xecutable') - 1] ^= 0x20)
    await tamper(plain.core, seq, flip)
    const results = await all(drive.verifyAll())
    await tamper(plain.core, seq, flip)
    const ok = results.filter(({ status }) => status === 'ok').map(({ path }) => path)
    const isFound = results.some(({ damaged }) => damaged) && !ok.includes(key)
    t.ok(isFound && ok.length === 19, key)
  }
})

test('rot in an entry that was replaced is found in the history, which gives the rest', async (t) => {
  const { drive } = await setup(t, { files: { '/a': 'old', '/b': 'b' } })
  await drive.put('/a', 'new')
  await tamper(drive.core, 1, (block) => (block[block.length - 9] ^= 1))
  t.alike(await brief(drive.verifyAll('/', { allBlocks: true })), [
    'ok /a',
    'ok /b',
    'unavailable / damaged'
  ])
  const versions = []
  async function read() {
    for await (const { version } of history(drive)) versions.push(version)
  }
  t.alike([(await fails(t, 'IO_ERROR', read())).damaged, versions], [true, [3, 4]])
})

test('a checkout looks a path up past a block that does not decode', async (t) => {
  const { drive } = await setup(t, { files: { '/a': 'a', '/b': 'b', '/c': 'c' } })
  await tamper(drive.core, 2, (block) => block.fill(0xff))
  const checkout = drive.checkout(drive.version)
  t.is(String(await checkout.get('/c')), 'c')
  t.alike(
    (await all(checkout.files('/b'))).map(({ damaged }) => damaged),
    [true]
  )
  await checkout.close()
})
