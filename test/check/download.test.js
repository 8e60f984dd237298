import { join } from 'node:path'
import { sha3_256 } from '@noble/hashes/sha3.js'
import test from 'brittle'
import { CID } from 'multiformats/cid'
import { sha256 as multihash } from 'multiformats/hashes/sha2'
import { check } from '../../dist/index.js'
import { all, cli, fails, file, folder, md5, sha1, sha256 } from '../helpers.js'
import { list } from './lists.js'
import { finished, outcome } from './outcome.js'

const SUMS = list({ 'disk.iso': 'disk', 'other.iso': 'other' }, sha256)
const sha3 = (content) => Buffer.from(sha3_256(Buffer.from(content))).toString('hex')

test('a pasted digest, in every spelling and case', async (t) => {
  const [good, bad] = [file(t, 'disk.iso', 'disk'), file(t, 'disk.iso', 'dusk')]
  const cid = CID.createV1(0x55, await multihash.digest(Buffer.from('disk')))
  const caseless = [
    sha256('disk'),
    sha3('disk'),
    ` ${sha1('disk')}\n`,
    md5('disk').replace(/..(?!$)/g, '$& '),
    `md5:${md5('disk')}`,
    `sha-256: ${sha256('disk')}`,
    `1220${sha256('disk')}`,
    `swh:1:cnt:${sha1('blob 4\0disk')}`,
    `${cid}`
  ]
  const sri = `sha256-${Buffer.from(sha256('disk'), 'hex').toString('base64')}`
  for (const digest of [...caseless, ...caseless.map((text) => text.toUpperCase()), sri]) {
    const [passed, failed] = await Promise.all(
      [good, bad].map((path) => finished(check(path, digest)))
    )
    t.alike([passed.lines, failed.lines], [['match disk.iso'], ['mismatch disk.iso']], digest)
  }
  t.alike((await finished(check(good, [md5('disk'), sha1('dusk')]))).ok, false)
  t.alike((await finished(check(folder(t, { a: 'disk', b: '' }), md5('disk')))).lines, [
    'extra b',
    'match a'
  ])
  const both = check(good, [md5('disk'), md5('dusk')], { ignoreMissing: true })
  t.is((await finished(both)).counts.mismatch, 1)
  await fails(t, 'INVALID_ARGUMENT', all(check(good, sha256('disk').slice(1))))
  await fails(t, 'IO_ERROR', all(check(good, 'SUMS.txt')))
  await fails(t, 'BAD_SIGNATURE', all(check(good, md5('disk'), { key: good })))
})

test('a file that is named like a digest is a catalog', async (t) => {
  const cwd = folder(t, { 'disk.iso': 'disk', [md5('dusk')]: SUMS })
  const { status } = await cli(['check', 'disk.iso', md5('dusk'), '--ignore-missing'], { cwd })
  t.is(status, 0, 'a file of that name wins')
})

test('a file named directly is found by its content', async (t) => {
  const lines = async (name, content, text = SUMS) =>
    (await outcome(file(t, name, content), text, { ignoreMissing: true })).lines
  t.alike(await lines('disk (1).iso', 'disk'), ['moved disk.iso disk (1).iso'])
  t.alike(await lines('x', 'disk', list({ a: '', 'disk.iso': 'disk' }, sha3)), ['moved disk.iso x'])
  t.alike(await lines('x', 'disk', `${md5('other')}\n${md5('disk')}\n`), ['match x'])
  t.alike(await lines('x', 'dusk', `MD5: ${md5('dusk')}\nSHA1: ${sha1('disk')}\n`), [
    'match x',
    'mismatch x'
  ])
  for (const name of ['disk (1).iso', 'disk(2).iso', 'disk.iso.1'])
    t.alike(await lines(name, 'dusk'), ['mismatch disk.iso'], name)
  t.alike(await lines('x', 'dusk'), ['extra x'])
})

test('a file alone is checked against the lists beside it', async (t) => {
  const strangers = {
    'tool-hashes-1.0.tgz': '\0',
    'other.iso.md5': 'damaged',
    'MD5SUMS.old': list({ old: '' }, md5)
  }
  const lists = {
    'disk.iso.sha256': `${sha256('disk')}\n`,
    'disk.iso.sha256sum.txt': SUMS,
    'disk.md5': list({ 'disk.iso': 'disk' }, md5),
    SHA256SUMS: SUMS,
    'SHA256SUMS (1)': SUMS,
    'sha256sum.txt': SUMS,
    'Linux-40-CHECKSUM': `SHA256 (disk.iso) = ${sha256('disk')}\n`,
    'tool_1.0_checksums.txt': SUMS
  }
  for (const [name, text] of Object.entries(lists)) {
    const root = folder(t, {
      ...strangers,
      [name]: text,
      'disk.iso': 'disk',
      'disk (1).iso': 'dusk'
    })
    const { ok, catalogs, notes } = await finished(check(join(root, 'disk.iso')))
    t.alike([ok, catalogs, notes[0].includes(name)], [true, [join(root, name)], true], name)
    t.alike((await finished(check(join(root, 'disk (1).iso')))).lines, ['mismatch disk.iso'])
  }

  const beside = (files) => finished(check(join(folder(t, { x: 'disk', ...files }), 'x')))
  t.is((await beside({ ...strangers, SHA256SUMS: SUMS })).ok, true, 'by content')
  t.is((await beside({ 'x.md5': md5('dusk'), 'x.sha1': sha1('disk') })).ok, false, 'all must agree')
  await fails(t, 'INVALID_CATALOG', beside({ 'x.md5': '<html></html>', SHA256SUMS: SUMS }))
  await fails(t, 'INVALID_ARGUMENT', beside({}))
  await fails(t, 'INVALID_ARGUMENT', all(check(folder(t, { SHA256SUMS: SUMS }))))
})
