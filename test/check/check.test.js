import { list, stream } from './lists.js'
import { onBoth, outcome } from './outcome.js'
import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { sha3_256 } from '@noble/hashes/sha3.js'
import test from 'brittle'
import { check, findKnown } from '../../dist/index.js'
import { CATALOGS, crc, FILES } from '../catalog/samples.js'
import {
  all,
  blake,
  claimOf,
  fails,
  folder,
  md5,
  metadataOnly,
  setup,
  sha1,
  sha256,
  statuses
} from '../helpers.js'
import { NEEDS } from '../tools.js'

onBoth('every format matches', FILES, async (t, source) => {
  for (const [name, [text]] of Object.entries(CATALOGS)) {
    const { ok, counts } = await outcome(source, text, { strict: true })
    t.alike([ok, counts.match], [true, 2], name)
  }
})

onBoth(
  'each status',
  { same: '1', bad: 'x', renamed: '3', extra: '5', elsewhere: '2' },
  async (t, source) => {
    const { ok, lines, results } = await outcome(
      source,
      list({ same: '1', bad: '2', old: '3', gone: '4' })
    )
    t.alike(lines, [
      'extra elsewhere',
      'extra extra',
      'match same',
      'mismatch bad',
      'missing gone',
      'moved old renamed'
    ])
    const { expected, actual } = results.find(({ status }) => status === 'mismatch')
    t.alike([ok, expected.hashes, actual.hashes], [false, { sha1: sha1('2') }, { sha1: sha1('x') }])

    const ofList = async (files, options) => (await outcome(source, list(files), options)).ok
    t.is(await ofList({ same: '1', old: '3' }), true)
    t.is(await ofList({ same: '1' }, { strict: true }), false)
    t.is(await ofList({ same: '1', gone: '4' }, { ignoreMissing: true }), true)
    t.is(await ofList({ gone: '4' }, { ignoreMissing: true }), false, 'nothing was checked')
    t.is((await outcome(source, `${list({ same: '1' })}${sha1('x').slice(3)}  bad\n`)).malformed, 1)
  }
)

onBoth('every shared hash and the size must agree', { a: 'abc' }, async (t, source) => {
  const status = async (size, first, second) =>
    (
      await outcome(
        source,
        `path,size,sha1,blake2b-256\na,${size},${first},${second}\nz,1,${sha1('z')},\n`
      )
    ).lines
  t.ok((await status(3, sha1('abc'), blake('abc'))).includes('match a'))
  t.ok((await status(3, sha1('abc'), blake('abd'))).includes('mismatch a'))
  t.ok((await status(4, sha1('abc'), blake('abc'))).includes('mismatch a'))
  t.ok((await status(3, '', '')).includes('unchecked a'))
})

onBoth('a move by checksum needs the size, and is weak', { new: 'abc' }, async (t, source) => {
  t.alike((await outcome(source, `old ${crc('abc')}\n`)).lines, ['extra new', 'missing old'])
  const [moved] = (await outcome(source, `name,size,crc32\nold,3,${crc('abc')}\n`)).results
  t.alike([moved.status, moved.weak], ['moved', true])
})

onBoth(
  'a moved file is the copy that no other record claims',
  { a: 'same', z: 'same', m: 'same' },
  async (t, source) => {
    t.alike((await outcome(source, list({ old: 'same', z: 'same', a: 'same' }))).lines, [
      'match a',
      'match z',
      'moved old m'
    ])
  }
)

onBoth(
  'names',
  { 'd/é': 'nfc', 'd/e\u0301': 'nfd', 'd/ü': 'only', top: 'top' },
  async (t, source) => {
    for (const prefix of ['', './', '/', 'wrap/', '/home/me/wrap/', 'C:\\Users\\me\\']) {
      const files = { 'd/é': 'nfc', 'd/e\u0301': 'nfd', 'd\\u\u0308': 'only', top: 'damaged' }
      const { counts } = await outcome(
        source,
        list(
          Object.fromEntries(
            Object.entries(files).map(([path, content]) => [prefix + path, content])
          )
        )
      )
      t.alike([counts.match, counts.mismatch, counts.extra], [3, 1, 0], prefix)
    }
    t.ok((await outcome(source, list({ 'top  ': 'damaged' }))).lines.includes('mismatch top  '))
    const { lines } = await outcome(source, list({ 'docs/top': 'other', 'd/ü': 'only' }))
    t.ok(lines.includes('missing docs/top'), 'a prefix must hold for the whole catalog')
  }
)

onBoth(
  'a folder that wraps the source',
  { 'item/a': '1', 'item/b': 'x', 'other/a': '2' },
  async (t, source) => {
    t.alike((await outcome(source, list({ a: '1', b: '2' }), { under: '/item/' })).lines, [
      'match a',
      'mismatch b'
    ])
    await fails(t, 'NOT_FOUND', outcome(source, list({ a: '1' }), { under: 'none' }))
  }
)

onBoth("a DAT file's game may be a folder", { 'g1/rom': '1', 'g2/rom': '2' }, async (t, source) => {
  const games = ['1', '2'].map((n) => `<game name="g${n}"><rom name="rom" md5="${md5(n)}"/></game>`)
  t.is((await outcome(source, `<datafile>${games.join('')}</datafile>`, { strict: true })).ok, true)
})

onBoth(
  'a good file is never corrupt on a guess',
  { a: '1', b: '2', c: 'damaged', moved: '4' },
  async (t, source) => {
    const sha3 = (content) => Buffer.from(sha3_256(Buffer.from(content))).toString('hex')
    for (const digest of [sha256, sha3, blake]) {
      const { lines } = await outcome(source, list({ old: '4', c: '3', a: '1', b: '2' }, digest))
      t.alike(lines, ['match a', 'match b', 'mismatch c', 'moved old moved'])
    }
    t.is((await outcome(source, list({ a: '1' }, sha256) + list({ b: '2' }, sha3))).counts.match, 2)
    t.ok((await outcome(source, list({ c: '3' }, sha256))).lines.includes('mismatch c'))
  }
)

onBoth('the reverse view', { mine: 'abc', copy: 'abc', stranger: 'xyz' }, async (t, source) => {
  const results = await all(findKnown(source, stream(list({ theirs: 'abc', other: 'def' }, md5))))
  t.alike(
    results.map(({ path, status, knownAs }) => [path, status, knownAs]),
    [
      ['copy', 'known', 'theirs'],
      ['mine', 'known', 'theirs'],
      ['stranger', 'unknown', undefined]
    ]
  )
})

test('a drive is checked from its recorded hashes, unless deep', async (t) => {
  const { drive, plain } = await setup(t)
  await plain.put('/lie', Buffer.from('abd'), { metadata: claimOf('abc') })
  const shallow = await outcome(drive, list({ lie: 'abc' }))
  t.alike([shallow.lines, shallow.filesRead], [['match lie'], 0])
  t.alike((await outcome(drive, list({ lie: 'abc' }), { deep: true })).lines, ['mismatch lie'])

  await plain.put('/lie', Buffer.from('longer'), { metadata: claimOf('abc') })
  t.alike(
    (await outcome(drive, list({ lie: 'abc' }))).lines,
    ['mismatch lie'],
    'stale hashes show in the size'
  )
  await plain.symlink('/lie', 'x', { metadata: claimOf('') })
  t.alike((await outcome(drive, list({ lie: '' }))).lines, ['unchecked lie'])
})

test('without content, what cannot be compared is unchecked', async (t) => {
  const { drive } = await metadataOnly(
    t,
    (await setup(t, { files: { a: '1', b: 'damaged' } })).drive
  )
  t.alike((await outcome(drive, list({ a: '1', b: '2' }))).lines, ['match a', 'mismatch b'])
  t.alike((await outcome(drive, list({ b: '2', a: '1' }, blake))).lines, ['match a', 'mismatch b'])
  t.alike((await outcome(drive, list({ a: '1', b: '2' }, sha256))).lines, [
    'unchecked a',
    'unchecked b'
  ])
  t.is((await outcome(drive, list({ a: '1' }), { deep: true })).counts.unchecked, 1)
  const { ok, lacking, results } = await outcome(drive, list({ a: '1' }, md5))
  t.alike([ok, lacking, /backfill --hash md5/.test(results[0].reason)], [false, ['md5'], true])
  t.alike(await statuses(findKnown(drive, stream(list({ a: '1' }, md5)))), {
    a: 'unchecked',
    b: 'unchecked'
  })
})

test('no catalog path leads outside a folder, and its own catalog is not extra', async (t) => {
  const root = folder(t, { secret: 'secret', 'in/a': '1', 'in/SUMS': list({ a: '1' }) })
  const source = join(root, 'in')
  t.alike(await statuses(check(source, join(source, 'SUMS'))), { a: 'match' })
  const outside = list({ '../secret': 'secret', [join(root, 'secret')]: 'secret' })
  t.is((await outcome(source, outside)).counts.missing, 2)
})

test('a symlink is followed only inside the folder', NEEDS.symlinks, async (t) => {
  const root = folder(t, { secret: 'secret', 'in/a': '1' })
  const source = join(root, 'in')
  symlinkSync('a', join(source, 'latest'))
  t.alike((await outcome(source, list({ a: '1', latest: '1' }))).counts.match, 2)
  symlinkSync('up/../a', join(source, 'crooked'))
  t.is((await outcome(source, list({ crooked: '1' }))).counts.unchecked, 1)
  symlinkSync('../secret', join(source, 'link'))
  symlinkSync('..', join(source, 'up'))
  const { counts } = await outcome(
    source,
    list({
      '../secret': 'secret',
      [join(root, 'secret')]: 'secret',
      link: 'secret',
      'up/secret': 'secret'
    })
  )
  t.alike([counts.match, counts.moved, counts.missing, counts.unchecked], [0, 0, 3, 1])
})

test('every failure has a reason and an error, and no other result has an error', async (t) => {
  const source = folder(t, { same: '1', bad: 'x', extra: '5' })
  const text = `${list({ same: '1', bad: '2', gone: '4' })}${sha1('x').slice(3)}  cut\n`
  const { results } = await outcome(source, text)
  t.alike(Object.fromEntries(results.map(({ status, error }) => [status, error?.code])), {
    match: undefined,
    mismatch: 'HASH_MISMATCH',
    missing: 'NOT_FOUND',
    unchecked: 'UNVERIFIABLE',
    extra: undefined
  })
  for (const { reason, error } of results) if (error) t.ok(reason && error.reason === reason)
  const [unchecked] = await all(findKnown(source, stream(text)))
  t.alike([unchecked.status, unchecked.error.code], ['unchecked', 'UNVERIFIABLE'])
})
