import { linkSync, rmSync, symlinkSync } from 'node:fs'
import { basename, join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { findDuplicates } from '../../dist/index.js'
import {
  blake,
  claim,
  claimOf,
  folder,
  md5,
  metadataOnly,
  MiB,
  noise,
  SEED,
  setup
} from '../helpers.js'
import { HAS } from '../tools.js'

const names = ({ groups }) =>
  groups.map(({ paths, confirmed }) => `${paths.map((path) => basename(path)).sort()} ${confirmed}`)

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

test('among hundreds of small files, the groups are those of equal content', async (t) => {
  const texts = fc.array(fc.stringMatching(/^[abc]{1,5}$/), { minLength: 300, maxLength: 400 })
  const agrees = fc.asyncProperty(texts, async (contents) => {
    const expected = [...new Set(contents)]
      .map((text) => contents.flatMap((other, at) => (other === text ? `${at}` : [])))
      .filter(({ length }) => length > 1)
      .map((paths) => `${paths.sort()} true`)
    const found = names(await findDuplicates(folder(t, { ...contents })))
    return expected.length > 0 && found.sort().join() === expected.sort().join()
  })
  await t.execution(fc.assert(agrees, { seed: SEED, numRuns: 3 }))
})

test('progress has its totals from the start, and a file that goes is an error', async (t) => {
  const [first, small] = [
    noise(3 * MiB),
    Array.from({ length: 6000 }, (_, at) => `${1000 + (at >> 1)}`)
  ]
  const root = folder(t, { a: first, b: first, ...small, y: 'last', z: 'last' })
  const reports = []
  function onProgress(progress) {
    if (reports.push(progress) === 1) rmSync(join(root, 'z'))
  }
  const { groups, errors } = await findDuplicates(root, { onProgress })
  t.alike([groups.length, errors.map(({ path }) => path)], [3001, [join(root, 'z')]])
  t.alike([...new Set(reports.map(({ bytesTotal }) => bytesTotal))], [6 * MiB + 4 * 6002])
  t.alike([reports.at(-1).filesDone, reports.at(-1).percent], [6004, 100])
})

test('links, a folder named twice and empty files are not waste', async (t) => {
  const root = folder(t, { 'd/a': 'one', e1: '', e2: '' })
  linkSync(join(root, 'd/a'), join(root, 'hard'))
  if (HAS.symlinks) symlinkSync('d/a', join(root, 'soft'))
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
