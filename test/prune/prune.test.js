// What prune drops, what it keeps, and what it says.
import { existsSync, readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { isDeepStrictEqual } from 'node:util'
import test from 'brittle'
import fc from 'fast-check'
import { atVersion, extract, info, openStore, prune } from '../../dist/index.js'
import { all, cli, fails, folder, md5, noise, SEED, setup } from '../helpers.js'
import { add, copyOf, newStore, rot, snapshot, storeOf, tamper, using } from '../store/stores.js'
import { liesIn, pruned, readable } from './traces.js'

const [A, B, C] = [noise(200_000, 'a'), noise(900, 'b'), noise(70_000, 'c')]

async function storeAfter(t, write) {
  const store = newStore(t)
  await using(store, { create: true }, write)
  return store
}

test('a takedown leaves no byte of large or small files, and nothing else goes', async (t) => {
  const { store } = await storeOf(t, { 'private/a': A, 'private/b': B, 'private/stays': 's', c: C })
  await using(store, {}, async (drive) => {
    for (const path of ['/private/a', '/private/b', '/c']) await drive.del(path)
  })
  t.is((await info(store)).prunable, A.length + B.length + C.length)
  const before = snapshot(store)
  const dry = await pruned(store, { path: '/private', dryRun: true })
  t.alike(snapshot(store), before)
  t.alike(
    [A, B, C].map((bytes) => liesIn(store, bytes)),
    [true, true, true]
  )

  const done = await pruned(store, { path: '/private' })
  t.alike(done, dry)
  t.alike(
    [done.lines, done.ok, done.bytes, done.present],
    [['pruned /private/a', 'pruned /private/b'], true, A.length + B.length, 1]
  )
  t.alike(
    [A, B, C].map((bytes) => liesIn(store, bytes)),
    [false, false, true]
  )
  t.alike(await pruned(store, { path: '/private' }), {
    ...done,
    lines: [],
    bytes: 0,
    counts: { pruned: 0, kept: 0 }
  })
  t.is((await info(store)).prunable, C.length)

  await using(store, {}, async (drive) => {
    const then = await atVersion(drive, 5)
    t.alike(await then.get('/c'), C)
    const error = await fails(t, 'BLOCK_NOT_AVAILABLE', then.get('/private/a'))
    t.alike(
      [error.pruned, error.message.includes(`pruned on ${new Date().getUTCFullYear()}`)],
      [true, true]
    )
    const marked = (results) => results.filter((result) => result.pruned).map(({ path }) => path)
    t.alike(marked(await all(then.verifyAll())), ['/private/a', '/private/b'])
    t.alike(marked(await all(extract(then, folder(t)))), ['/private/a', '/private/b'])
    t.alike(
      new Set((await all(drive.verifyAll('/', { allBlocks: true }))).map(({ status }) => status)),
      new Set(['ok'])
    )
  })
})

test('a takedown that is not complete never passes', async (t) => {
  const store = await storeAfter(t, async (drive) => {
    await drive.put('/present', B)
    await drive.put('/copied', A)
    await drive.put('/copy', A)
    await drive.put('/moved', C)
    await drive.putEntry('/new name', (await drive.entry('/moved')).value)
    await drive.put('/twice', 'secret')
    await drive.put('/old twin', 'secret')
    for (const path of ['/copied', '/moved', '/twice', '/old twin']) await drive.del(path)
  })
  for (const path of ['/present', '/typo']) {
    const { ok, problems } = await pruned(store, { path })
    t.alike([ok, /ever removed/.test(problems[0])], [false, true])
  }
  for (const [path, lines] of Object.entries({
    '/copied': ['pruned /copied', 'kept /copy'],
    '/moved': ['kept /moved'],
    '/twice': ['pruned /twice', 'kept /old twin']
  })) {
    const found = await pruned(store, { path })
    t.alike([found.ok, found.lines], [false, lines])
  }
  t.ok((await pruned(store, { path: '/old twin' })).ok)
  const { status, stdout } = await cli(['prune', store, '/moved', '-q'])
  t.alike([status, stdout.includes('used by /new name')], [1, true])
  t.alike(await readable(store), { '/copy': md5(A), '/new name': md5(C), '/present': md5(B) })
})

test('a takedown finds its content under past names, in failed writes, and without a common hash', async (t) => {
  const store = await storeAfter(t, async (drive) => {
    await drive.put('/first name', C)
    await drive.putEntry('/renamed', (await drive.entry('/first name')).value)
    await drive.blobs.put(A)
    await drive.blobs.put(noise(3000, 'other'))
    await drive.put('/retried', A)
    await drive.put('/md5', B, { hashes: ['md5'] })
    await drive.put('/sha1', B, { hashes: ['sha1'] })
    await drive.put('/same size', noise(B.length, 'other'), { hashes: ['sha1'] })
    for (const path of ['/first name', '/renamed', '/retried', '/md5']) await drive.del(path)
  })
  const renamed = await pruned(store, { path: '/renamed' })
  t.alike([renamed.ok, renamed.lines], [true, ['pruned /first name', 'pruned /renamed']])
  const { ok, notes } = await pruned(store, { path: '/retried' })
  t.alike([ok, liesIn(store, A), liesIn(store, C)], [true, false, false])
  t.ok(notes[0].startsWith('2.9 KiB of failed writes stay'))
  t.alike((await pruned(store, { path: '/md5' })).lines, ['pruned /md5', 'kept /sha1'])
  for (const path of ['.', '/md5/..']) await fails(t, 'INVALID_ARGUMENT', pruned(store, { path }))
})

test('a takedown that a shared block has failed fails again', async (t) => {
  const store = await storeAfter(t, async (drive) => {
    for (const chunks of [
      [B, A],
      [B, C]
    ])
      await pipeline(chunks, drive.createWriteStream('/f', { dedup: true }))
  })
  for (let run = 0; run < 2; run++)
    t.alike((await pruned(store, { path: '/f' })).lines, ['kept /f'])
  t.alike([liesIn(store, A), await readable(store)], [false, { '/f': md5(Buffer.concat([B, C])) }])
})

test('old content stays if its damaged replacement has been renamed', async (t) => {
  const store = await storeAfter(t, async (drive) => {
    await drive.put('/f', A)
    await drive.put('/f', C)
    const { value } = await drive.entry('/f')
    await drive.putEntry('/g', value)
    await drive.del('/f')
    await tamper(drive.blobs.core, value.blob.blockOffset)
  })
  await pruned(store, { all: true })
  t.alike(await readable(store, 2), { '/f': md5(A) })
})

test('what may be the last good copy stays, unless it is named', async (t) => {
  const { store, source } = await storeOf(t, { 'd/rots': A })
  const path = join(source, 'd/rots')
  utimesSync(path, 1000, 1000)
  await add(store, source)
  writeFileSync(path, A.with(0, A[0] ^ 1))
  utimesSync(path, 1000, 1000)
  await add(store, source, { checksum: true })
  await using(store, {}, async (drive) => {
    const damage = async (path) =>
      tamper(drive.blobs.core, (await drive.entry(path)).value.blob.blockOffset)
    for (const name of ['damaged', 'unhashed', 'cleared', 'sound']) {
      await drive.put(`/d/${name}`, `old ${name}`)
      await drive.put(`/d/${name}`, `new ${name}`, name === 'unhashed' ? { hashes: [] } : {})
    }
    await drive.put('/d/removed', C)
    await drive.put('/twin', C)
    await drive.del('/d/removed')
    for (const path of ['/d/damaged', '/d/unhashed', '/twin']) await damage(path)
    await drive.clear('/d/cleared')
  })
  const kept = ['cleared', 'damaged', 'removed', 'rots', 'unhashed'].map(
    (name) => `kept /d/${name}`
  )
  const first = await pruned(store, { all: true })
  t.alike([first.ok, first.lines.sort()], [true, [...kept, 'pruned /d/sound']])
  t.absent((await pruned(store, { path: '/d' })).ok)
  t.alike((await pruned(store, { path: '/d/rots' })).lines, ['pruned /d/rots'])
})

test('only "all" drops the blocks of a failed write, and never those of an open batch', async (t) => {
  const store = await storeAfter(t, async (drive) => {
    await drive.put('/b', B)
    await drive.blobs.put(A)
  })
  t.is((await pruned(store, { before: 2 })).bytes, 0)
  await using(store, {}, async (drive) => {
    const batch = drive.batch()
    await batch.put('/c', C)
    t.is((await pruned(drive, { all: true })).bytes, A.length)
    await batch.flush()
  })
  t.ok((await pruned(store, { all: true })).ok)
  t.alike([liesIn(store, A), await readable(store)], [false, { '/b': md5(B), '/c': md5(C) }])
})

test('an open checkout keeps the bytes, and the prune says so', async (t) => {
  const drive = await openStore(newStore(t), { create: true })
  await drive.put('/b', B)
  const checkout = drive.checkout(2)
  await checkout.ready()
  await drive.del('/b')
  t.ok(/checkout/.test((await pruned(drive, { path: '/b' })).problems[0]))
  await checkout.close()
  t.ok((await pruned(drive, { path: '/b' })).ok)
  t.absent(liesIn(drive.corestore.storage.path, B))
  await drive.close()
})

test('content that an app had cleared leaves the files too', async (t) => {
  const { store } = await storeOf(t, { a: A, c: C })
  await using(store, {}, async (drive) => {
    await drive.clear('/a')
    await drive.del('/a')
  })
  t.ok(liesIn(store, A))
  t.ok((await pruned(store, { path: '/a' })).ok)
  t.absent(liesIn(store, A))
})

test('a rotten block beside it does not keep content in the store', async (t) => {
  const { store, source } = await storeOf(t, { a: A, c: C, d: noise(9000) })
  await using(store, {}, (drive) => drive.del('/a'))
  rot(store, '.blob', C.subarray(0, 20))
  const { ok, notes } = await pruned(store, { path: '/a' })
  t.alike([ok, /space is not back/.test(notes), liesIn(store, A)], [true, true, false])
  t.is((await cli(['repair', store, '--from', source])).status, 0)
  t.alike((await pruned(store, { all: true })).notes, [])
  t.alike(await readable(store), { '/c': md5(C), '/d': md5(noise(9000)) })
})

test('prune refuses what it cannot be sure of, and changes nothing', async (t) => {
  const store = await storeAfter(t, async (drive) => {
    await drive.put('/a', A)
    await drive.put('/a', C)
  })
  for (const options of [{}, { path: '' }, { all: true, before: 2 }, { before: 0 }, { before: 4 }])
    await fails(t, 'INVALID_ARGUMENT', pruned(store, options))
  await fails(t, 'INVALID_ARGUMENT', all(prune((await setup(t)).drive, { all: true })))
  await fails(t, 'READ_ONLY', pruned(copyOf(t, store), { all: true }))

  rot(store, '.blob', C.subarray(0, 20))
  await using(store, {}, (drive) => tamper(drive.core, 1))
  t.ok((await fails(t, 'IO_ERROR', pruned(store, { all: true }))).damaged)
  t.is((await cli(['repair', store])).status, 1)
  await fails(t, 'STORE_DAMAGED', pruned(store, { all: true }))
  t.alike([liesIn(store, A), existsSync(join(store, 'pruned.json'))], [true, false])
})

test('dedupe takes content back from the history, if that is sound and not pruned', async (t) => {
  const { store, source } = await storeOf(t, { a: A, b: B, c: C })
  await using(store, {}, async (drive) => {
    await tamper(drive.blobs.core, (await drive.entry('/b')).value.blob.blockOffset)
    for (const path of ['/a', '/b', '/c']) await drive.del(path)
  })
  await pruned(store, { path: '/c' })
  const results = await add(store, source, { dedupe: true })
  t.alike(
    results.map(({ status }) => status),
    ['deduped', 'added', 'added']
  )
  await pruned(store, { all: true })
  t.alike(await readable(store), { '/a': md5(A), '/b': md5(B), '/c': md5(C) })
})

test('after any history, the versions that were to be kept read as before, and the rest is gone', async (t) => {
  const name = fc.constantFrom('/a', '/d/a', '/d/b')
  const step = fc.tuple(fc.constantFrom('put', 'put', 'dedup', 'del', 'link'), name, name)
  async function holds(steps, cut) {
    const store = newStore(t)
    const versions = [{}]
    const written = []
    await using(store, { create: true }, async (drive) => {
      for (const [at, [kind, path, other]] of steps.entries()) {
        const files = { ...versions.at(-1) }
        const chunk = noise([100, 4096, 4097, 70_000][at % 4], `${at}`)
        if (kind === 'del' && files[path]) {
          await drive.del(path)
          delete files[path]
        } else if (kind === 'link' && files[other] && other !== path) {
          await drive.putEntry(path, (await drive.entry(other)).value)
          files[path] = files[other]
        } else {
          files[path] = kind === 'dedup' ? [...(files[path] ?? []), chunk] : [chunk]
          const stream = drive.createWriteStream(path, { dedup: kind === 'dedup' })
          await pipeline(files[path], stream)
          written.push(chunk)
        }
        versions.push(files)
      }
    })
    const before = 1 + (cut % versions.length)
    if (!(await pruned(store, { before })).ok) return false
    const kept = versions.slice(before - 1)
    for (const [at, files] of kept.entries()) {
      const expected = Object.entries(files).map(([path, chunks]) => [
        path,
        md5(Buffer.concat(chunks))
      ])
      if (!isDeepStrictEqual(await readable(store, before + at), Object.fromEntries(expected)))
        return false
    }
    const needed = new Set(kept.flatMap((files) => Object.values(files).flat()))
    return written.every((chunk) => needed.has(chunk) || !liesIn(store, chunk))
  }
  const property = fc.asyncProperty(
    fc.array(step, { minLength: 4, maxLength: 12 }),
    fc.nat(),
    holds
  )
  await t.execution(fc.assert(property, { seed: SEED, numRuns: Number(process.env.RUNS ?? 12) }))
})

test('only the blob files that held the content are written again', async (t) => {
  const store = newStore(t)
  // Each closing of the store makes a blob file.
  for (let at = 0; at < 12; at++)
    await using(store, { create: true }, async (drive) => {
      for (const name of ['a', 'b']) await drive.put(`/${name}${at}`, noise(100_000, name + at))
    })
  await using(store, {}, (drive) => drive.del('/a9'))
  const large = () =>
    readdirSync(join(store, 'db')).filter(
      (name) => name.endsWith('.blob') && statSync(join(store, 'db', name)).size > 200_000
    )
  const before = large()
  await pruned(store, { all: true })
  t.alike([before.length, large()], [12, before.toSpliced(9, 1)])
})
