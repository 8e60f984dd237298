import { linkSync, symlinkSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { compositeHash, findDuplicates, hashEntry, hashFile, hashPaths } from '../dist/index.js'
import {
  all,
  blake,
  claim,
  claimOf,
  fails,
  file,
  folder,
  md5,
  metadataOnly,
  MiB,
  noise,
  setup,
  sha1
} from './helpers.js'

test('files are hashed side by side, in a stable order, past an unreadable one', async (t) => {
  const files = { a: noise(9 * MiB, 1), b: '', c: noise(3 * MiB, 2), 'd/e': 'e' }
  for (let index = 100; index < 500; index++) files[`f${index}`] = `${index}`
  const root = folder(t, files)
  symlinkSync('a', join(root, 'link'))
  utimesSync(join(root, 'a'), 1, 7)
  const started = Date.now()
  const [missing, ...results] = await all(
    hashPaths([join(root, 'none'), root], { hashes: ['md5', 'sha1'] })
  )

  t.is(missing.error.code, 'IO_ERROR')
  const expected = Object.entries(files).map(([path, content]) => [
    join(root, path),
    content.length,
    md5(content),
    sha1(content)
  ])
  t.alike(
    results.map(({ path, size, hashes }) => [path, size, hashes.md5, hashes.sha1]),
    expected
  )
  t.ok(results[0].mtime === 7000 && results[0].computedAt >= started)
  await fails(t, 'INVALID_ARGUMENT', hashFile(root))
})

test('progress and cancellation work for one file and for all', async (t) => {
  const path = file(t, 'a', noise(20 * MiB))
  const [own, total, controller] = [[], [], new AbortController()]
  const requests = [
    { path, signal: controller.signal, onProgress: () => controller.abort() },
    { path, onProgress: (progress) => own.push(progress) }
  ]
  const [cancelled, done] = await all(
    hashPaths(requests, { onProgress: (progress) => total.push(progress) })
  )
  t.alike([cancelled.error.name, done.hashes.sha1], ['AbortError', sha1(noise(20 * MiB))])
  t.alike(
    [own.at(-1).bytesDone, total.at(-1).bytesDone, total.at(-1).filesDone],
    [20 * MiB, 40 * MiB, 2]
  )
  t.ok(own[0].percent < 100 && own[0].bytesPerSecond > 0 && own[0].secondsLeft > 0)

  const whole = new AbortController()
  await fails(
    t,
    'ABORT_ERR',
    hashFile(path, { signal: whole.signal, onProgress: () => whole.abort() })
  )
})

test('a range of a file equals that of an entry, and only it is read', async (t) => {
  const content = noise(6 * MiB)
  const path = file(t, 'a', content)
  const { drive, plain } = await setup(t, { files: { a: content } })
  await plain.blobs.core.clear(10, 20)
  const ranges = [
    [{ length: 5 }, 0, 5],
    [{ start: -3 * MiB }, 3 * MiB, 6 * MiB],
    [{ start: 65_535, end: 65_536 }, 65_535, 65_537],
    [{ length: 0 }, 0, 0]
  ]
  for (const [range, from, to] of ranges) {
    const part = content.subarray(from, to)
    const expected = {
      md5: md5(part),
      'git-sha1': sha1(Buffer.concat([Buffer.from(`blob ${part.length}\0`), part]))
    }
    const options = { hashes: ['md5', 'git-sha1'], range }
    t.alike(
      [(await hashFile(path, options)).hashes, (await hashEntry(drive, '/a', options)).hashes],
      [expected, expected]
    )
  }
  await fails(t, 'BLOCK_NOT_AVAILABLE', hashEntry(drive, '/a'))
})

test('a composite is the hash of the digests, wherever the files are', async (t) => {
  const files = { 'notes.chart': 'notes', 'song.ini': 'config', other: 'x' }
  const root = folder(t, files)
  const { drive } = await metadataOnly(t, (await setup(t, { files, hashes: ['md5'] })).drive)
  const [chart, ini] = [join(root, 'notes.chart'), { drive, path: '/song.ini' }]
  t.is(await compositeHash([chart, ini], 'md5'), md5(md5('notes') + md5('config')))
  t.is(await compositeHash([ini, chart], 'md5'), md5(md5('config') + md5('notes')))
  t.is(await compositeHash([chart], 'md5'), md5(md5('notes')))
  await fails(t, 'UNVERIFIABLE', compositeHash([ini], 'sha1'))
  await fails(t, 'INVALID_ARGUMENT', compositeHash([root], 'md5'))
  await fails(t, 'IO_ERROR', compositeHash([join(root, 'none')], 'md5'))
})

const names = ({ groups }) =>
  groups.map(
    ({ paths, confirmed }) => `${paths.map((path) => path.split('/').pop()).sort()} ${confirmed}`
  )

test('samples tell files apart, and only a full hash confirms', async (t) => {
  const changed = (at) => noise(300_000).fill(0, at, at + 8)
  const root = folder(t, {
    a: noise(300_000),
    b: noise(300_000),
    between: changed(50_000),
    third: changed(100_000),
    twoThirds: changed(200_000),
    end: changed(299_992),
    x: 'small',
    y: 'small',
    z: 'smell'
  })
  const confirmed = await findDuplicates(root)
  t.alike([names(confirmed), confirmed.wasted], [['a,b true', 'x,y true'], 300_005])
  t.alike(names(await findDuplicates(root, { quick: true })), ['a,b,between false', 'x,y false'])
  for (const sampling of [
    { slices: 0 },
    { slices: 7 },
    { sliceSize: 60_000 },
    { wholeBelow: MiB }
  ]) {
    t.ok(
      !names(await findDuplicates(root, { quick: true, ...sampling }))[0].includes('between'),
      JSON.stringify(sampling)
    )
  }
})

test('links, a folder named twice and empty files are not waste', async (t) => {
  const root = folder(t, { 'd/a': 'one', e1: '', e2: '' })
  linkSync(join(root, 'd/a'), join(root, 'hard'))
  symlinkSync('d/a', join(root, 'soft'))
  t.alike(names(await findDuplicates([root, root, join(root, 'd')])), [])
  t.alike(names(await findDuplicates(root, { empty: true })), ['e1,e2 true'])
})

test('entries are grouped from their hashes, and with local files', async (t) => {
  const writer = await setup(t, { files: { a: 'one', b: 'one' } })
  for (const path of ['/w1', '/w2'])
    await writer.drive.put(path, 'weak', { hashes: ['md5', 'sha1'] })
  for (const content of ['12345', '54321']) {
    await writer.plain.put(`/${content}`, Buffer.from(content), {
      metadata: claim(5, [
        [0xd5, md5('')],
        [0xb220, blake(content)]
      ])
    })
  }
  await writer.plain.putEntry('/shared', (await writer.plain.entry('/a')).value)
  await writer.plain.put('/stale', Buffer.from('four'), { metadata: claimOf('one') })
  const { drive } = await metadataOnly(t, writer.drive)

  const alone = await findDuplicates(drive)
  t.alike(
    [names(alone), alone.errors.map(({ path }) => path)],
    [['w1,w2 false', 'a,b true'], ['/stale']]
  )
  t.alike(names(await findDuplicates([drive, folder(t, { local: 'one', other: 'two' })])), [
    'a,b,local true',
    'w1,w2 false'
  ])
})
