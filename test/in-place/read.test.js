// Reading files in place, whatever has become of them.
import { execFileSync } from 'node:child_process'
import {
  appendFileSync,
  cpSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import test from 'brittle'
import fc from 'fast-check'
import { extract, HashesError, openStore, serve } from '../../dist/index.js'
import { contentKit } from '../cores/content-kit.js'
import {
  all,
  contents,
  file,
  folder,
  md5,
  MiB,
  noise,
  SEED,
  setup,
  testnet,
  until
} from '../helpers.js'
import { seeder } from '../peers/mirrors.js'
import { ask } from '../serve/sites.js'
import { add, cloneInto, newStore, someFiles, using } from '../store/stores.js'
import { NEEDS } from '../tools.js'
import { FILES, inPlace, rotFile, verdicts } from './folders.js'

contentKit('content in place', async (t, files, { rotten, absent }) => {
  const { store, source } = await inPlace(t, files)
  if (absent) await using(store, {}, (drive) => drive.clear(`/${absent}`))
  if (rotten) rotFile(join(source, rotten))
  const drive = await openStore(store, { readOnly: true })
  t.teardown(() => drive.close(), { order: -1 })
  return drive
})

test('verify tells rot, an edit and a loss apart, in twins too', async (t) => {
  const same = noise(100_000)
  const names = ['edited', 'gone', 'rotten', 'sound', 'touched']
  const [store, source] = [
    newStore(t),
    folder(t, Object.fromEntries(names.map((name) => [name, same])))
  ]
  await add(store, source, { inPlace: true, dedupe: true })
  appendFileSync(join(source, 'edited'), 'more')
  rmSync(join(source, 'gone'))
  rotFile(join(source, 'rotten'))
  utimesSync(join(source, 'touched'), 1000, 1000)
  t.alike(Object.values(await verdicts(store)), ['changed', 'missing', 'damaged', 'ok', 'ok'])
})

test(
  'peers and visitors get the sound files, and nothing of what has taken a name',
  NEEDS.shell,
  async (t) => {
    const [{ store, source }, bootstrap] = [
      await inPlace(t, someFiles(5, 100_000)),
      await testnet(t)
    ]
    const path = (number) => join(source, `f000${number}`)
    rotFile(path(0))
    for (const number of [1, 2]) rmSync(path(number))
    symlinkSync(file(t, 'secret', noise(100_000, 'secret')), path(1))
    execFileSync('mkfifo', [path(2)])
    const { key } = await seeder(t, store, bootstrap)
    const cloned = await cloneInto(newStore(t), key, { bootstrap, timeout: 1500 })
    t.alike(Object.values(cloned), ['unavailable', 'unavailable', 'unavailable', 'ok', 'ok'])

    const { url, close } = await serve(store, { port: 0, onDamage() {} })
    t.teardown(close, { order: -1 })
    const answers = await Promise.all([0, 1, 2, 3].map((number) => ask(url, `files/f000${number}`)))
    t.alike(
      answers.map(({ status }) => status),
      [500, 503, 503, 200]
    )
  }
)

test(
  'a link to the folders of the original does not pass for a copy of them',
  NEEDS.symlinks,
  async (t) => {
    const files = {
      own: noise(10, 1),
      'a/b/small': noise(900, 2),
      'a/b/large': noise(3_000_000, 3)
    }
    const [first, second] = [folder(t), folder(t)]
    cpSync(folder(t, files), join(first, 'files'), { recursive: true })
    await add(join(first, 'store'), join(first, 'files'), { inPlace: true })
    cpSync(first, second, { recursive: true, preserveTimestamps: true })
    rmSync(join(second, 'files/a'), { recursive: true })
    symlinkSync(join(first, 'files/a'), join(second, 'files/a'), 'dir')
    t.alike(await verdicts(join(second, 'store')), {
      '/own': 'ok',
      '/a/b/small': 'changed',
      '/a/b/large': 'changed'
    })

    const copy = await openStore(join(second, 'store'), { readOnly: true })
    t.teardown(() => copy.close())
    const { blockOffset } = (await copy.entry('/a/b/large')).value.blob
    const block = copy.blobs.core.get(blockOffset, { wait: false })
    t.is(await block.catch(() => null), null, 'nor is a peer given its blocks')
  }
)

test(
  'nor does a link to its whole folder, and a linked subfolder can be kept by itself',
  NEEDS.symlinks,
  async (t) => {
    const [home, backup, disk] = [
      folder(t, { 'files/a': 'a', 'files/sub/b': 'b' }),
      folder(t),
      folder(t)
    ]
    const store = join(home, 'store')
    await add(store, join(home, 'files'), { inPlace: true })
    function moveToDisk(path, name) {
      cpSync(path, join(disk, name), { recursive: true, preserveTimestamps: true })
      rmSync(path, { recursive: true })
      symlinkSync(join(disk, name), path, 'dir')
    }
    moveToDisk(join(home, 'files'), 'files')
    cpSync(home, backup, { recursive: true })
    t.alike(await verdicts(join(backup, 'store')), { '/a': 'unavailable', '/sub/b': 'unavailable' })

    moveToDisk(join(disk, 'files/sub'), 'sub')
    await add(store, join(disk, 'sub'), { inPlace: true, to: '/sub' })
    t.alike(await verdicts(store), { '/a': 'ok', '/sub/b': 'ok' })
  }
)

test('a plain Hyperdrive replicates it, and other drives in the process are as they were', async (t) => {
  const { store } = await inPlace(t)
  await using(store, {}, async (drive) => {
    const { plain } = await setup(t, { key: drive.key })
    const [ours, theirs] = [drive.replicate(true), plain.replicate(false)]
    ours.pipe(theirs).pipe(ours)
    await plain.core.update({ wait: true })
    t.alike(await plain.get('/big'), FILES.big)
    for (const stream of [ours, theirs]) stream.on('error', () => {}).destroy()
    t.alike(await plain.get('/big', { wait: false }), FILES.big)
  })
})

test('extract gives the files, and never replaces those in the folder', async (t) => {
  const [{ store, source }, out] = [await inPlace(t), folder(t)]
  await all(extract(store, out))
  t.alike(contents(out, null), FILES)
  writeFileSync(join(source, 'big'), 'an edit')
  await t.exception(all(extract(store, source, { force: true })), /in place/)
  t.is(contents(source).big, 'an edit')
})

test('a file that is edited while it is read gives no byte that was not signed', async (t) => {
  const content = noise(4 * MiB)
  const { store, source } = await inPlace(t, { f: content })
  const edits = [() => noise(4 * MiB, 'other'), () => content.subarray(0, MiB), () => '']
  await using(store, { readOnly: true }, async (drive) => {
    async function holds(after, edit) {
      writeFileSync(join(source, 'f'), content)
      const chunks = []
      try {
        for await (const chunk of Readable.from(drive.createReadStream('/f')))
          if (chunks.push(chunk) === after) writeFileSync(join(source, 'f'), edit())
      } catch (error) {
        if (!(error instanceof HashesError)) throw error
        const bytes = Buffer.concat(chunks)
        return bytes.equals(content.subarray(0, bytes.length))
      }
      return md5(Buffer.concat(chunks)) === md5(content)
    }
    const property = fc.asyncProperty(
      fc.integer({ min: 1, max: 64 }),
      fc.constantFrom(...edits),
      holds
    )
    await t.execution(fc.assert(property, { seed: SEED, numRuns: 15 }))
  })
})

test('a server follows a folder that comes late, or moves', NEEDS.deleteOpen, async (t) => {
  const [{ store, source }, away] = [await inPlace(t), join(folder(t), 'away')]
  renameSync(source, away)
  const { url, close } = await serve(store, { port: 0, onDamage() {} })
  t.teardown(close, { order: -1 })
  const isSent = async () => (await ask(url, 'files/d/small')).status === 200
  t.absent(await isSent())
  renameSync(away, source)
  await until(isSent)
  renameSync(source, away)
  await add(store, away, { inPlace: true })
  await until(isSent)
})
