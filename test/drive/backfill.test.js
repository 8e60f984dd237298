import test from 'brittle'
import { all, claim, claimOf, defaults, fails, md5, setup, sha1, statuses } from '../helpers.js'

test('backfill adds hashes, stores no content, and resumes', async (t) => {
  const { drive, plain } = await setup(t)
  await plain.put('/plain', Buffer.from('abc'), { metadata: { by: 'me' }, executable: true })
  await drive.put('/hashed', 'def', { mtime: 9 })
  await plain.symlink('/link', '/plain')
  const { length } = plain.blobs.core

  t.alike(await statuses(drive.backfill()), { '/hashed': 'unchanged', '/plain': 'added' })
  t.alike(await statuses(drive.backfill({ hashes: ['md5', 'git-sha1'] })), {
    '/hashed': 'added',
    '/plain': 'added'
  })
  t.alike(await drive.hashes('/plain'), {
    ...defaults('abc'),
    md5: md5('abc'),
    'git-sha1': sha1('blob 3\0abc')
  })
  t.alike(
    [
      (await drive.entry('/plain')).value.metadata.by,
      (await drive.stat('/plain')).mode,
      (await drive.stat('/hashed')).mtime
    ],
    ['me', 0o100755, 9]
  )
  const { version } = drive
  await all(drive.backfill({ hashes: ['md5'] }))
  t.alike([plain.blobs.core.length, drive.version], [length, version])
})

test('backfill never papers over what is wrong', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/unavailable': 'x' } })
  await plain.clear('/unavailable')
  await plain.put('/mismatch', Buffer.from('abc'), { metadata: claimOf('abd') })
  await plain.put('/malformed', Buffer.from('abc'), { metadata: claim(3, [[0x11, '00']]) })
  const { version } = drive
  const results = await all(drive.backfill({ hashes: ['md5'] }))
  t.alike(
    results.map(({ status }) => `/${status}`),
    ['/malformed', '/mismatch', '/unavailable']
  )
  t.is(drive.version, version)
  await fails(t, 'INVALID_ARGUMENT', all(drive.backfill({ hashes: [] })))
})

test('backfill loses no write and revives no deleted file', async (t) => {
  const { drive, plain } = await setup(t)
  for (const path of ['/deleted', '/kept', '/written']) await plain.put(path, Buffer.from('old'))
  // The batch holds the write lock, so backfill can commit only after it.
  const batch = plain.batch()
  await batch.put('/written', Buffer.from('new'))
  await batch.del('/deleted')
  const onProgress = ({ filesDone }) => filesDone === 3 && setImmediate(() => batch.flush())

  t.alike(await statuses(drive.backfill({ onProgress })), {
    '/deleted': 'skipped',
    '/kept': 'added',
    '/written': 'skipped'
  })
  t.alike([`${await drive.get('/written')}`, await drive.entry('/deleted')], ['new', null])
})

test('backfill finds the few entries that lack a hash among many, in a batch too', async (t) => {
  const { drive, plain } = await setup(t)
  await Promise.all(Array.from({ length: 40 }, (_, at) => drive.put(`/m${at}`, 'hashed')))
  for (const path of ['/a', '/z']) await plain.put(path, Buffer.from('abc'))
  const added = async (target) =>
    Object.entries(await statuses(target.backfill())).filter(([, status]) => status !== 'unchanged')
  t.alike(await added(drive), [
    ['/a', 'added'],
    ['/z', 'added']
  ])

  const batch = drive.batch()
  await batch.drive.put('/pending', Buffer.from('abc'))
  t.alike(await added(batch), [['/pending', 'added']])
  await batch.flush()
  for (const path of ['/a', '/pending', '/z'])
    t.is((await drive.hashes(path)).sha1, 'a9993e364706816aba3e25717850c26c9cd0d89d')
})
