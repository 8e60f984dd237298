import { execFileSync } from 'node:child_process'
import {
  appendFileSync,
  chmodSync,
  cpSync,
  readlinkSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync
} from 'node:fs'
import { join, relative } from 'node:path'
import test from 'brittle'
import { extract, importPaths, openStore } from '../../dist/index.js'
import {
  all,
  claimOf,
  contents,
  defaults,
  fails,
  folder,
  md5,
  MiB,
  noise,
  setup,
  statuses
} from '../helpers.js'
import { add, repaired } from '../store/stores.js'
import { HAS, NEEDS } from '../tools.js'

test('a folder goes in and comes out the same', async (t) => {
  const source = folder(t, {
    'a.b': '1',
    'a/b': '2',
    'a/é 😀': '3',
    empty: '',
    large: noise(5 * MiB),
    run: '#!'
  })
  chmodSync(join(source, 'run'), 0o755)
  utimesSync(join(source, 'a.b'), 1, new Date(1_234_567_890_567))
  if (HAS.symlinks) symlinkSync('../run', join(source, 'a/link'))
  const { drive, plain } = await setup(t)
  const reports = []
  const results = await all(
    importPaths(drive, source, { to: 'in/here/', onProgress: (progress) => reports.push(progress) })
  )

  t.alike(
    results.map(({ path }) => path),
    (await all(plain.list())).map(({ key }) => key)
  )
  t.alike(await drive.hashes('/in/here/large'), defaults(noise(5 * MiB)))
  t.is(`${await plain.get('/in/here/a/b')}`, '2')
  t.alike(
    [reports.at(-1).bytesDone, reports.at(-1).filesDone, reports.at(-1).percent],
    [5 * MiB + 5, HAS.symlinks ? 7 : 6, 100]
  )

  const out = folder(t)
  await all(extract(drive, out, { path: '/in/here' }))
  t.alike(contents(out, 'base64'), contents(source, 'base64'))
  const bitOf = (name) => statSync(join(out, name)).mode & 0o100
  if (HAS.modes) t.alike([bitOf('run'), bitOf('empty')], [0o100, 0])
  t.is(statSync(join(out, 'a.b')).mtime.getTime(), 1_234_567_890_567)
  if (HAS.symlinks) t.is(readlinkSync(join(out, 'a/link')), '../run')
  const { version } = drive
  await all(importPaths(drive, out, { to: '/in/here' }))
  t.is(drive.version, version, 'what was extracted counts as unchanged')
})

test('a second import goes by size and mtime, or by content when asked', async (t) => {
  const source = folder(t, {
    edited: 'a',
    sneaky: 'a',
    touched: noise(3 * MiB),
    same: 'a',
    cleared: 'c'
  })
  const edit = (name, content, time) => {
    writeFileSync(join(source, name), content)
    utimesSync(join(source, name), time, time)
  }
  edit('sneaky', 'a', 1000)
  const { drive, plain } = await setup(t)
  await drive.put('/edited', 'before', { metadata: { by: 'me' } })
  await all(importPaths(drive, source))
  edit('edited', 'bb', 2000)
  edit('sneaky', 'b', 1000)
  edit('touched', noise(3 * MiB), 3000)
  await plain.clear('/cleared')
  const { length } = plain.blobs.core

  const expected = {
    '/cleared': 'added',
    '/edited': 'added',
    '/same': 'unchanged',
    '/sneaky': 'unchanged',
    '/touched': 'updated'
  }
  t.alike(await statuses(importPaths(drive, source)), expected)
  t.is(plain.blobs.core.length, length + 2)
  t.is((await drive.entry('/edited')).value.metadata.by, 'me')
  const byContent = await all(importPaths(drive, source, { checksum: true }))
  t.alike(
    byContent.filter(({ status }) => status !== 'unchanged').map(({ path }) => path),
    ['/sneaky']
  )
  await all(importPaths(drive, source, { hashes: ['md5'] }))
  t.alike(
    [await drive.hashes('/same'), plain.blobs.core.length],
    [{ ...defaults('a'), md5: md5('a') }, length + 3]
  )
})

test('what cannot be imported is reported, and the rest goes on', NEEDS.anyName, async (t) => {
  const source = folder(t, { 'a/b': 'slash', 'a\\b': 'backslash', z: 'last' })
  const other = folder(t, { a: 'a file where a folder is', z: 'rival' })
  execFileSync('mkfifo', [join(source, 'pipe')])
  writeFileSync(Buffer.concat([Buffer.from(`${source}/bad`), Buffer.of(0xe9)]), 'latin1')
  const { drive } = await setup(t)
  const results = await all(importPaths(drive, [source, other, join(source, 'none'), source]))
  const outcome = results
    .slice(0, 8)
    .map(({ path, status, error }) => `${path} ${error?.code ?? status}`)
  // prettier-ignore
  t.alike(outcome, [
    '/a/b added', '/a\\b INVALID_NAME', '/bad\ufffd INVALID_NAME', '/pipe UNSUPPORTED', '/z added',
    '/a INVALID_NAME', '/z INVALID_NAME', '/none IO_ERROR'
  ])
  t.alike([`${await drive.get('/a/b')}`, `${await drive.get('/z')}`], ['slash', 'last'])
})

test('a file that changes while it is read is not committed', async (t) => {
  const source = folder(t, { a: noise(8 * MiB), b: 'fine' })
  const { drive } = await setup(t)
  const onProgress = ({ path }) => path === '/a' && appendFileSync(join(source, 'a'), 'more')
  const [a, b] = await all(importPaths(drive, source, { onProgress }))
  t.alike([a.error.code, b.status, await drive.entry('/a')], ['FILE_CHANGED', 'added', null])
})

test('a store inside the folder is not imported', async (t) => {
  const source = folder(t, { a: 'a' })
  const drive = await openStore(join(source, 'store'), { create: true })
  t.teardown(() => drive.close())
  t.alike(await statuses(importPaths(drive, source)), { '/a': 'added' })
})

test('batches of small files do not overlap other writes, and can be aborted', async (t) => {
  const source = folder(
    t,
    Object.fromEntries(Array.from({ length: 2100 }, (_, index) => [`f${index}`, `${index}`]))
  )
  const { drive, plain } = await setup(t)
  const controller = new AbortController()
  await fails(t, 'ABORT_ERR', async () => {
    for await (const result of importPaths(drive, source, { signal: controller.signal }))
      controller.abort(result.error)
  })
  t.is((await all(drive.files())).length, 500)

  await Promise.all([
    all(importPaths(drive, source)),
    plain.put('/other', noise(20 * MiB), { metadata: claimOf(noise(20 * MiB)) })
  ])
  t.is((await all(drive.verifyAll())).filter(({ status }) => status === 'ok').length, 2101)
})

test('every store inside a source is left out, and named unless it is our own', async (t) => {
  const root = folder(t, { a: 'a', 'db/CURRENT': 'not a store' })
  const [store, other] = [join(root, 'store'), join(root, 'deep/other')]
  for (const made of [store, other]) await add(made, folder(t, { first: 'first' }))
  cpSync(join(other, 'db'), join(root, 'db.bak'), { recursive: true })
  rmSync(join(store, 'db/CURRENT'))
  await repaired(store)

  const notes = []
  const results = await add(store, root, { onNote: (note) => notes.push(note), onProgress() {} })
  t.alike(await statuses(results), { '/a': 'added', '/db/CURRENT': 'added' })
  t.alike(
    notes.map((note) => relative(root, note.split(': ')[0])),
    ['db.bak', join('deep', 'other'), 'store.damaged']
  )
  for (const part of ['db', 'db/CURRENT'])
    await fails(t, 'INVALID_ARGUMENT', add(store, join(other, part)))
})
