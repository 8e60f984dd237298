import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { check, readCatalog } from '../../dist/index.js'
import { all, cli, fails, file, folder, md5, sha256 } from '../helpers.js'
import { lacks } from '../tools.js'
import { list } from './lists.js'
import { finished } from './outcome.js'

const SUMS = list({ 'disk.iso': 'disk', 'other.iso': 'other' }, sha256)

// The subtests share one pair of keys, which is slow to make.
test('signatures made by gpg', { skip: lacks('gpg') }, async (t) => {
  const env = { ...process.env, GNUPGHOME: folder(t) }
  const gpg = (args, input) =>
    execFileSync('gpg', ['--batch', '--passphrase', '', ...args], { env, input, stdio: 'pipe' })
  t.teardown(() => execFileSync('gpgconf', ['--kill', 'gpg-agent'], { env }))
  gpg(['--quick-generate-key', 'Ann <ann@example.org>', 'ed25519', 'cert'])
  gpg(['--quick-generate-key', 'Bob <bob@example.org>', 'rsa2048', 'sign'])
  const [, fingerprint] = /^fpr:+(\w+)/m.exec(gpg(['--with-colons', '--fingerprint', 'ann']))
  gpg(['--quick-add-key', fingerprint, 'ed25519', 'sign'])
  const armoured = (user) => gpg(['--armor', '--export', user])
  const key = file(t, 'ann.asc', armoured('ann'))

  // With a line that must be dash-escaped, blanks that are not signed, and a byte that is not UTF-8.
  const text = Buffer.from(`-----\n# caf\xe9  \r\n${SUMS}`, 'latin1')
  const sign = (...args) => gpg(['-u', 'ann', ...args], text)
  const clear = sign('--clearsign')
  const verified = (files, options) => {
    const root = folder(t, { 'disk.iso': 'disk', ...files })
    return finished(check(join(root, 'disk.iso'), undefined, { key, ...options }))
  }
  const edited = (bytes, from, to) =>
    Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1')
  const forged = (bytes) => edited(bytes, sha256('other'), sha256('evil'))
  const detached = sign('--detach-sign')

  const good = {
    'clear-signed': { 'SHA256SUMS.asc': clear },
    'clear-signed, with CRLF': { SHA256SUMS: edited(clear, '\n', '\r\n') },
    'with rows outside': {
      SHA256SUMS: Buffer.concat([Buffer.from(list({ 'disk.iso': 'evil' })), clear])
    },
    'by two keys': { SHA256SUMS: gpg(['-u', 'bob', '-u', 'ann', '--clearsign'], text) },
    binary: {
      SHA256SUMS: text,
      'SHA256SUMS.gpg': detached,
      MD5SUMS: list({ 'disk.iso': 'evil' }, md5)
    },
    armoured: { SHA256SUMS: text, 'SHA256SUMS.asc': sign('--detach-sign', '--armor') },
    'of text': { SHA256SUMS: text, 'SHA256SUMS.sign': sign('--detach-sign', '--textmode') }
  }

  await t.test('each kind of good signature passes', async (t) => {
    for (const [name, files] of Object.entries(good)) {
      const { ok, signers, notes } = await verified(files)
      const [{ user, fingerprint: signed }] = signers
      t.alike([ok, user, signed], [true, 'Ann <ann@example.org>', fingerprint], name)
      t.ok(notes.some((note) => note.includes(user)) && !/not checked/.test(notes.join()))
    }
  })

  await t.test('a file may have several keys', async (t) => {
    for (const keys of [gpg(['--export']), Buffer.concat([armoured('bob'), armoured('ann')])])
      t.is((await verified(good.binary, { key: file(t, 'keys', keys) })).ok, true)
  })

  await t.test('each kind of bad signature is refused', async (t) => {
    const bad = [
      [/bad signature/, { SHA256SUMS: forged(clear) }],
      [/bad signature/, { SHA256SUMS: forged(text), 'SHA256SUMS.sig': detached }],
      [/no signature/, { SHA256SUMS: text }],
      [/cannot be read/, { SHA256SUMS: text, 'SHA256SUMS.sig': detached.subarray(0, 20) }],
      [/cannot be read/, { SHA256SUMS: text, 'SHA256SUMS.sig': '' }],
      [/another key/, { SHA256SUMS: gpg(['-u', 'bob', '--clearsign'], text) }]
    ]
    for (const [cause, files] of bad)
      t.ok(cause.test((await fails(t, 'BAD_SIGNATURE', verified(files))).message), `${cause}`)
  })

  await t.test('a wrong file is named as the cause', async (t) => {
    await fails(t, 'INVALID_ARGUMENT', verified(good.binary, { key: file(t, 'key', 'no key') }))
    const refusal = await fails(t, 'INVALID_CATALOG', all(readCatalog(file(t, 'x', detached))))
    t.ok(/detached signature/.test(refusal.message))
  })

  await t.test('the verified bytes are read, with their line numbers', async (t) => {
    const path = join(folder(t, good.binary), 'SHA256SUMS')
    const swap = () => writeFileSync(path, forged(readFileSync(path)))
    const rows = await all(readCatalog(path, { key, onNote: swap }))
    t.is(rows[1].hashes['sha2-256'], sha256('other'), 'what was verified is what is read')
    const lineOf = async (options) => (await all(readCatalog(file(t, 'x', clear), options)))[0].line
    t.is(await lineOf({ key }), 6)
  })

  await t.test('the command fails on a forgery, and names a good signer', async (t) => {
    const cwd = folder(t, { ...good.binary, SHA256SUMS: forged(text), 'disk.iso': 'disk' })
    t.is((await cli(['check', 'disk.iso', '--key', key], { cwd })).status, 1)
    writeFileSync(join(cwd, 'SHA256SUMS'), clear)
    const { status, stderr } = await cli(['check', 'disk.iso', '--key', key], { cwd })
    t.alike([status, /SHA256SUMS: good signature from Ann/.test(stderr)], [0, true])
  })
})
