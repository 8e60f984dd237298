import { existsSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { createBag, validateBag } from '../../dist/index.js'
import { claimOf, contents, fails, folder, md5, run, setup, sha1, sha512 } from '../helpers.js'
import { canName, lacks, NEEDS } from '../tools.js'

const declare = (version, encoding = 'UTF-8') =>
  `BagIt-Version: ${version}\nTag-File-Character-Encoding: ${encoding}\n`
const line = `${md5('a')}  data/a\n`
const BASE = { 'bagit.txt': declare('1.0'), 'data/a': 'a', 'manifest-md5.txt': line }
const OLD = { 'bagit.txt': declare('0.97') }

const CASES = {
  valid: {
    'the least': {},
    '0.93, with package-info.txt': {
      'bagit.txt': declare('0.93'),
      'package-info.txt': 'Payload-Oxum: 1.1\n'
    },
    'CR line ends and upper case': { 'manifest-md5.txt': `${md5('a').toUpperCase()}\tdata/a\r` },
    'an encoded name': { 'data/%\n': 'b', 'manifest-md5.txt': `${line}${md5('b')} data/%25%0A\n` },
    'UTF-16 tags': {
      'bagit.txt': declare('0.97', 'UTF-16'),
      'manifest-md5.txt': Buffer.from(`\ufeff${line}`, 'utf16le')
    },
    'fetched already': { 'fetch.txt': 'http://127.0.0.1:1/a 1 data/a\n' },
    'one of two manifests, before 1.0': {
      ...OLD,
      'data/b': 'b',
      'manifest-sha1.txt': `${sha1('b')} data/b\n`
    }
  },
  warning: {
    "md5sum's marker": { 'manifest-md5.txt': `${md5('a')} *data/a\n` },
    'a leading ./': { 'manifest-md5.txt': `${md5('a')} ./data/a\n` },
    'an unencoded percent sign': {
      'data/%25': 'b',
      'manifest-md5.txt': `${line}${md5('b')} data/%25\n`
    },
    'a repeat, before 1.0': { ...OLD, 'manifest-md5.txt': line + line }
  },
  error: {
    'no declaration': { 'bagit.txt': undefined },
    'a byte-order mark': { 'bagit.txt': `\ufeff${declare('1.0')}` },
    'an unknown version': { 'bagit.txt': declare('2.0') },
    'an unknown encoding': { 'bagit.txt': declare('1.0', 'nonsense') },
    'no manifest': { 'manifest-md5.txt': undefined },
    'an algorithm that we lack': { 'manifest-tiger.txt': `${'ab'.repeat(24)} data/a\n` },
    'a cut digest': { 'manifest-md5.txt': line + line.slice(2) },
    'a tag without a colon': { 'bag-info.txt': 'Contact Ann\n' },
    damage: { 'data/a': 'b' },
    'an unlisted file': { 'data/b': 'b' },
    'a missing file': { 'manifest-md5.txt': `${line}${md5('b')} data/b\n` },
    'one of two manifests': { 'data/b': 'b', 'manifest-sha1.txt': `${sha1('b')} data/b\n` },
    'a repeat': { 'manifest-md5.txt': line + line },
    'a damaged tag file': { 'tagmanifest-md5.txt': `${md5('other')} bagit.txt\n` },
    'a wrong Payload-Oxum': { 'bag-info.txt': 'Payload-Oxum: 2.1\n' },
    'a path outside': { 'manifest-md5.txt': `${line}${md5('a')} data/../../a\n` },
    'a fetch outside': { 'fetch.txt': 'http://127.0.0.1:1/a - ~/a\n' },
    'a hole': {
      'fetch.txt': 'http://127.0.0.1:1/b - data/b\n',
      'manifest-md5.txt': `${line}${md5('b')} data/b\n`
    }
  }
}

test('bags are judged as RFC 8493 says', async (t) => {
  for (const [verdict, cases] of Object.entries(CASES)) {
    for (const [name, changes] of Object.entries(cases)) {
      const files = Object.entries({ ...BASE, ...changes }).filter(
        ([, content]) => content !== undefined
      )
      if (!files.every(([path]) => canName(path))) continue
      const { valid, findings } = await validateBag(folder(t, Object.fromEntries(files)))
      t.alike([valid, findings[0]?.level ?? 'valid'], [verdict !== 'error', verdict], name)
    }
  }
})

test('a finding that makes a bag invalid has a status, a reason and an error', async (t) => {
  const changes = { 'data/a': 'b', 'manifest-md5.txt': `${line}${md5('b')} *data/b\n` }
  const { findings } = await validateBag(folder(t, { ...BASE, ...changes }))
  t.alike(
    findings.map(({ status, reason, error }) => [status, error?.code, error?.reason === reason]),
    [
      ['warning', undefined, false],
      ['error', 'NOT_FOUND', true],
      ['error', 'HASH_MISMATCH', true]
    ]
  )
})

test('a symlink in a bag is not followed', NEEDS.symlinks, async (t) => {
  const bag = folder(t, { ...BASE, 'manifest-md5.txt': `${line}${md5('a')} data/link\n` })
  symlinkSync(join(folder(t, { a: 'a' }), 'a'), join(bag, 'data/link'))
  t.is((await validateBag(bag)).valid, false)
})

test('a new bag is valid, and sha512sum agrees', async (t) => {
  const { drive } = await setup(t, { files: { a: 'a', 'd/é': 'bb' } })
  const bag = join(folder(t), 'bag')
  t.alike(await createBag(drive, bag), { files: 2, bytes: 3 })
  t.alike(await validateBag(bag), { valid: true, version: '1.0', files: 2, findings: [] })
  const args = ['--strict', '-c', 'manifest-sha512.txt', 'tagmanifest-sha512.txt']
  if (!lacks('sha512sum')) t.is((await run('sha512sum', args, { cwd: bag })).status, 0)
  await fails(t, 'FILE_EXISTS', createBag(drive, bag))
  t.alike(contents(join(bag, 'data')), { a: 'a', 'd/é': 'bb' })
})

test("a new bag's manifest encodes its paths", NEEDS.anyName, async (t) => {
  const encoded = folder(t)
  await createBag(folder(t, { '5%\n': 'x' }), encoded)
  t.is(readFileSync(join(encoded, 'manifest-sha512.txt'), 'utf8'), `${sha512('x')}  data/5%25%0A\n`)
})

test('a bag that fails leaves nothing behind', async (t) => {
  const { drive, plain } = await setup(t, { files: { a: 'a' } })
  const bag = join(folder(t), 'bag')
  await plain.put('/lie', Buffer.from('abc'), { metadata: claimOf('abd') })
  await fails(t, 'HASH_MISMATCH', createBag(drive, bag))
  t.is(existsSync(bag), false)
})

test('a bag may be empty', async (t) => {
  const bag = join(folder(t), 'bag')
  t.alike(await createBag(folder(t), bag), { files: 0, bytes: 0 })
  t.alike(await validateBag(bag), { valid: true, version: '1.0', files: 0, findings: [] })
})
