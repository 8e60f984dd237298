// Each case is put to gpgv and to us. We agree, except where docs/signatures.md says that we do not.
import { execFileSync, spawnSync } from 'node:child_process'
import { createHash, generateKeyPairSync, sign } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import * as openpgp from 'openpgp'
import { check, readCatalog } from '../../dist/index.js'
import { all, cli, fails, file, folder, MiB, noise, SEED, sha256 } from '../helpers.js'
import { lacks } from '../tools.js'
import { list } from './lists.js'
import { finished } from './outcome.js'

const SUMS = list({ 'disk.iso': 'disk' }, sha256)
const FORGED = `${SUMS}# more\n`
const cat = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)))
const number = (value, width) => Buffer.from(value.toString(16).padStart(width * 2, '0'), 'hex')
const packet = (tag, body) => cat([0x81 | (tag << 2)], number(body.length, 2), body)

/** gpg with a keyring of its own. Each call takes place on 1 January of `year`. */
function keeper(t) {
  const home = folder(t)
  const env = { ...process.env, GNUPGHOME: home }
  t.teardown(() => execFileSync('gpgconf', ['--kill', 'gpg-agent'], { env }))
  const gpg = (year, args, input) => {
    const when = `--faked-system-time=${year}0101T000000!`
    const always = ['--batch', '--no-auto-check-trustdb', '--passphrase', '', when]
    return execFileSync('gpg', [...always, ...args], { env, input, stdio: 'pipe' })
  }
  const fingerprints = (name) =>
    [...`${gpg(2024, ['--with-colons', '-k', name])}`.matchAll(/^fpr:+(\w+)/gm)].map(([, id]) => id)

  function key(name, algorithm = 'ed25519', usage = 'sign', expiry = 'never') {
    gpg(2015, ['--quick-generate-key', name, algorithm, usage, expiry])
    const [id] = fingerprints(name)
    return {
      id,
      sign: (year, args = ['-b'], text = SUMS) => gpg(year, ['-u', id, ...args], text),
      export: (...args) => gpg(2024, [...args, '--export', id]),
      expire: (year, when, ...subkeys) => gpg(year, ['--quick-set-expire', id, when, ...subkeys]),
      edit: (year, ...answers) =>
        gpg(year, ['--command-fd=0', '--edit-key', id], `${answers.join('\n')}\nsave\n`),
      revocation: () => readFileSync(join(home, 'openpgp-revocs.d', `${id}.rev`)),
      addSubkey(until) {
        gpg(2015, ['--quick-add-key', id, 'ed25519', 'sign', until])
        return fingerprints(name).at(-1)
      }
    }
  }
  const gpgv = (keys, signature, text) => {
    const root = folder(t, { keys, signature, text })
    const paths = ['keys', 'signature', 'text'].map((name) => join(root, name))
    return spawnSync('gpgv', ['--keyring', ...paths], { env }).status === 0
  }
  return { gpg, key, gpgv }
}

/** `good` and the notes, or why not. */
async function ours(t, keys, files, catalog) {
  const root = folder(t, { 'disk.iso': 'disk', ...files })
  const key = [keys].flat().map((bytes) => file(t, 'key', bytes))
  try {
    const run = check(join(root, 'disk.iso'), catalog && join(root, catalog), { key })
    const { ok, notes } = await finished(run)
    return ok ? `good: ${notes.join()}` : 'mismatch'
  } catch (error) {
    if (error.code !== 'BAD_SIGNATURE') throw error
    return error.reason
  }
}

const GOOD = /^good/
const DISAGREES = /^has a bad signature .*disagree/
const REVOKED = /^has a bad signature .*revoked/
const refused = (cause) => new RegExp(`^its signature \\S+ is not accepted: .*${cause}`)

test('signatures, beside gpgv', { skip: lacks('gpg') || lacks('gpgv') }, async (t) => {
  const { gpg, key, gpgv } = keeper(t)
  const detached = (t, keys, signature, text = SUMS) =>
    ours(t, keys, { SHA256SUMS: text, 'SHA256SUMS.sig': signature })
  async function compare(t, name, keys, signature, expected, gpgvAccepts = expected === GOOD) {
    const verdict = await detached(t, keys, signature)
    t.ok(expected.test(verdict), `${name}: ${verdict}`)
    t.is(gpgv(keys, signature, SUMS), gpgvAccepts, `${name}: gpgv`)
    t.absent(GOOD.test(await detached(t, keys, signature, FORGED)), `${name}: forged`)
  }
  const stricter = (t, name, keys, signature, expected) =>
    compare(t, name, keys, signature, expected, true)
  const [ann, bob] = [key('Ann'), key('Bob')]
  const [annKey, byAnn] = [ann.export(), ann.sign(2016)]

  await t.test('algorithms', async (t) => {
    for (const algorithm of ['nistp256', 'nistp521', 'secp256k1', 'brainpoolP256r1', 'dsa2048']) {
      const signer = key(`With ${algorithm}`, algorithm)
      await compare(t, algorithm, signer.export(), signer.sign(2016), GOOD)
    }
    const short = key('Short', 'rsa1024')
    await stricter(t, 'RSA-1024', short.export(), short.sign(2016), refused('1024 bits'))
    const dated = handMade()
    await compare(t, 'version 3, and a Latin-1 name', dated.key, dated.sign('sha256', 8), GOOD)
    await stricter(t, 'SHA-1', dated.key, dated.sign('sha1', 2), refused('SHA-1'))
    await compare(t, 'MD5', dated.key, dated.sign('md5', 1), refused('MD5'))
    await compare(t, 'no self-signature', dated.bare, dated.sign('sha256', 8), refused('self-sig'))
  })

  await t.test('text mode', async (t) => {
    const long = `${'x'.repeat(99)}\r\r\n`.repeat(30_000)
    for (const text of ['a \nb', 'a\r\r\nb\n', 'a\rb\r', long]) {
      const signature = ann.sign(2016, ['-tb'], text)
      for (const given of [text, text.replace('\n', '\r\n'), text.replace('\n', ' \n')]) {
        const verdict = await ours(t, annKey, { 'disk.iso': given, 'disk.iso.sig': signature })
        t.is(GOOD.test(verdict), gpgv(annKey, signature, given), JSON.stringify(given.slice(-9)))
      }
    }
    const withNul = SUMS.replace('\n', '\0\n')
    t.ok(DISAGREES.test(await detached(t, annKey, ann.sign(2016, ['-tb']), withNul)), 'a NUL')
    const dated = handMade()
    await compare(t, 'version 3', dated.key, dated.sign('sha512', 10, 1), GOOD)
  })

  await t.test('a key that expires', async (t) => {
    const signer = key('Renewing', 'ed25519', 'sign', '3y')
    const [first, early] = [signer.export(), signer.sign(2016)]
    signer.expire(2017, 'never')
    const [renewed, late] = [signer.export(), signer.sign(2020)]
    await compare(t, 'expired since', first, early, GOOD)
    t.ok(/expired on 2017-12-31, after it signed/.test(await detached(t, first, early)))
    await compare(t, 'renewed after it signed', renewed, early, GOOD)
    await compare(t, 'old copy first', cat(first, renewed), late, GOOD)
    await compare(t, 'old copy last', cat(renewed, first), late, GOOD)
    await stricter(t, 'signed after it expired', first, late, refused('expired on 2017'))
    const fleeting = ann.sign(2016, ['-b', '--default-sig-expire', '1y'])
    await compare(t, 'the signature expired', annKey, fleeting, refused('has expired'))
  })

  await t.test('subkeys', async (t) => {
    const signer = key('Delegating', 'ed25519', 'cert')
    const without = signer.export()
    const subkey = signer.addSubkey('3y')
    const first = signer.export()
    signer.expire(2017, 'never', subkey)
    const [renewed, signature] = [signer.export(), signer.sign(2020)]
    await compare(t, 'renewed', renewed, signature, GOOD)
    await compare(t, 'only in the second copy', cat(without, renewed), signature, GOOD)
    await compare(t, 'in no copy', without, signature, /another key/)
    await stricter(t, 'expired', first, signature, refused('expired'))
    const grafted = cat(annKey, renewed.subarray(without.length))
    await compare(t, "under another's key", grafted, signature, refused('vouch'))
    t.ok(GOOD.test(await detached(t, cat(grafted, renewed), signature)), 'and under its own')
    signer.edit(2021, 'key 1', 'revkey', 'y', '1', '', 'y')
    await stricter(t, 'compromised', cat(renewed, signer.export()), signature, REVOKED)
    const armoured = `${gpg(2024, ['-a', '--enarmor'], renewed)}`
    const joined = {
      'after a line break': cat(renewed, '\n', signer.export()),
      'binary after armour': cat(armoured, signer.export()),
      'quoted in mail': cat(armoured, `${signer.export('-a')}`.replace(/^/gm, '> '))
    }
    for (const [name, keys] of Object.entries(joined))
      t.ok(REVOKED.test(await detached(t, keys, signature)), name)
  })

  await t.test('revocations', async (t) => {
    const retiring = key('Retiring')
    const [before, after] = [retiring.sign(2016), retiring.sign(2020)]
    retiring.edit(2018, 'revkey', 'y', '2', '', 'y')
    await compare(t, 'superseded later', retiring.export(), before, GOOD)
    await stricter(t, 'superseded before', retiring.export(), after, REVOKED)

    const ward = key('Ward')
    ward.edit(2015, 'addrevoker', bob.id, 'y')
    const [appointing, byWard] = [ward.export(), ward.sign(2016)]
    await compare(t, 'with a revoker', appointing, byWard, GOOD)
    const asking = ['--no-batch', '--no-tty', '--command-fd=0', '--desig-revoke', ward.id]
    const byRevoker = gpg(2018, asking, 'y\n1\n\ny\n')
    t.ok(REVOKED.test(await detached(t, [appointing, byRevoker], byWard)), 'by its revoker')

    const lost = key('Lost')
    const [old, signature] = [lost.export('-a'), lost.sign(2016)]
    t.ok(REVOKED.test(await detached(t, [old, lost.revocation()], signature)), 'by itself')
    lost.edit(2018, 'revkey', 'y', '1', '', 'y')
    await stricter(t, 'compromised later', lost.export(), signature, REVOKED)

    const revoked = lost.export('-a')
    const others = [old, old, ann.export('-a'), bob.export('-a'), 'pub  some prose\n']
    const files = fc.tuple(fc.shuffledSubarray(others), fc.nat())
    const isRefused = async ([blocks, at]) =>
      REVOKED.test(
        await detached(t, cat(...blocks.toSpliced(at % (blocks.length + 1), 0, revoked)), signature)
      )
    await t.execution(fc.assert(fc.asyncProperty(files, isRefused), { seed: SEED, numRuns: 15 }))
  })

  await t.test('a revoked user id does not name the signer', async (t) => {
    const { id, sign, export: exported } = key('Old job')
    gpg(2016, ['--quick-set-primary-uid', id, 'Old job'])
    gpg(2017, ['--quick-add-uid', id, 'New job'])
    gpg(2018, ['--quick-revoke-uid', id, 'Old job'])
    t.ok(/from New job/.test(await detached(t, exported(), sign(2019))))
  })

  await t.test('several signers', async (t) => {
    const [both, byBob] = [cat(annKey, bob.export()), bob.sign(2016)]
    await compare(t, 'both good', both, cat(byAnn, byBob), GOOD)
    await compare(t, 'one disagrees', both, cat(byAnn, bob.sign(2016, ['-b'], FORGED)), DISAGREES)
    await compare(t, 'one unknown', annKey, cat(byBob, byAnn), GOOD, false)
    t.ok(GOOD.test(await detached(t, [annKey, bob.export()], byAnn)), 'two key files')
  })

  await t.test('one odd key costs only itself', async (t) => {
    const [mine, other] = [`${ann.export('-a')}`, `${bob.export('-a')}`]
    const version3 = packet(6, cat([3, 0x36, 0, 0, 0, 0, 0, 1, 0, 8, 0xc5, 0, 5, 17]))
    const files = {
      'version 3': cat(version3, annKey),
      'cut short': cat(other.slice(0, 150), mine),
      'no last line break': cat(other.trim(), 'pub  next\n', mine),
      indented: mine.replace(/^/gm, '  '),
      'no blank line': mine.replace('\n\n', '\nComment: a\r\n'),
      'UTF-16': Buffer.from(`\ufeff${mine}`, 'utf16le')
    }
    for (const [name, keys] of Object.entries(files))
      t.ok(GOOD.test(await detached(t, keys, byAnn)), name)
    t.ok(/unreadable keys there: 1/.test(await detached(t, cat(version3, bob.export()), byAnn)))
  })

  await t.test('layouts', async (t) => {
    const clear = ann.sign(2016, ['--clearsign'])
    const copy = { 'SUMS.txt': SUMS, 'SUMS.txt.asc': clear }
    const own = { 'disk.iso.asc': ann.sign(2016, ['-ab'], 'disk') }
    const signedList = { SHA256SUMS: SUMS, 'SHA256SUMS.gpg': byAnn }
    const cases = [
      [GOOD, copy],
      [GOOD, copy, 'SUMS.txt'],
      [/differs from its signed copy/, { ...copy, 'SUMS.txt': FORGED }, 'SUMS.txt'],
      [/^mismatch/, { ...copy, 'disk.iso': 'evil', 'SUMS.txt': list({ 'disk.iso': 'evil' }) }],
      [GOOD, signedList, 'SHA256SUMS.gpg'],
      [GOOD, { 'disk.iso.asc': cat('\ufeff\n', own['disk.iso.asc']) }],
      [/another key/, { ...signedList, 'SHA256SUMS.sig': bob.sign(2016) }, 'SHA256SUMS.sig'],
      [GOOD, own],
      [GOOD, own, 'disk.iso.asc'],
      [GOOD, { ...own, 'disk.iso.sha256': SUMS }],
      [DISAGREES, { ...own, 'disk.iso': 'evil', 'disk.iso.md5': list({ 'disk.iso': 'evil' }) }],
      [/disk\.iso\.sig is by another key/, { 'disk.iso.sig': bob.sign(2016, ['-b'], 'disk') }],
      [GOOD, { ...signedList, 'disk.iso.sig': bob.sign(2016, ['-b'], 'disk') }]
    ]
    for (const [expected, files, catalog] of cases) {
      const verdict = await ours(t, annKey, files, catalog)
      t.ok(expected.test(verdict), `${Object.keys(files)} as ${catalog}: ${verdict}`)
    }
    await fails(t, 'INVALID_CATALOG', ours(t, annKey, { 'SUMS.gpg': byAnn }, 'SUMS.gpg'))

    const dated = key('Dated', 'rsa2048')
    const weak = { 'disk.iso.sig': dated.sign(2016, ['-b', '--digest-algo=SHA1'], 'disk') }
    const keys = [annKey, dated.export()]
    t.ok(refused('SHA-1').test(await ours(t, keys, weak)), 'a weak signature alone')
    t.ok(GOOD.test(await ours(t, keys, { ...weak, ...signedList })), 'beside a signed list')

    const padded = folder(t, { ...copy, 'SUMS.txt': SUMS.replace('\n', ' \t\n') })
    const rows = await all(readCatalog(join(padded, 'SUMS.txt'), { key: file(t, 'key', annKey) }))
    t.is(rows[0].path, 'disk.iso', 'blanks that were not signed are no part of a name')

    const image = noise(3 * MiB)
    const signature = gpg(2016, ['-u', ann.id, '-b'], image)
    const cwd = folder(t, { image, 'image.sig': signature, a: annKey, b: bob.export() })
    t.is((await cli(['check', 'image', '--key', 'a', '--key', 'b'], { cwd })).status, 0)
  })
})

test('a signify or minisign signature is said to be unchecked', async (t) => {
  const signature = `untrusted comment: verify with base.pub\n${'RWQ'.padEnd(99, 'x')}=\n`
  for (const files of [
    { SHA256: `${signature}SHA256 (disk.iso) = ${sha256('disk')}\n` },
    { SHA256: signature + SUMS },
    { SHA256: SUMS, 'SHA256.minisig': signature }
  ]) {
    const root = folder(t, { 'disk.iso': 'disk', ...files })
    const { ok, notes } = await finished(check(join(root, 'disk.iso')))
    t.alike([ok, /signature was not checked/.test(notes.join())], [true, true])
    t.ok(/minisign or signify/.test(await ours(t, handMade().key, files)))
  }
})

test('a key of version 6, which gpg does not make', async (t) => {
  const config = { v6Keys: true }
  const wanted = { userIDs: { name: 'New' }, type: 'curve25519', format: 'object', config }
  const { privateKey: signingKeys, publicKey } = await openpgp.generateKey(wanted)
  const message = await openpgp.createMessage({ binary: Buffer.from(SUMS) })
  const signature = await openpgp.sign({ message, signingKeys, detached: true })
  const verdict = (text) => ours(t, publicKey.armor(), { SUMS: text, 'SUMS.asc': signature })
  t.ok(GOOD.test(await verdict(SUMS)) && DISAGREES.test(await verdict(FORGED)))
})

/** An RSA key with a Latin-1 name that makes version 3 signatures, which gpg no longer writes. */
function handMade() {
  handMade.pair ??= generateKeyPairSync('rsa', { modulusLength: 2048 })
  const { privateKey, publicKey } = handMade.pair
  const integer = (bytes) => {
    const value = BigInt(`0x${bytes.toString('hex')}`)
    const bits = value.toString(2).length
    return cat(number(bits, 2), number(value, Math.ceil(bits / 8)))
  }
  const { n, e } = publicKey.export({ format: 'jwk' })
  const time = number(1_500_000_000, 4)
  const values = [n, e].map((value) => integer(Buffer.from(value, 'base64url')))
  const key = packet(6, cat([4], time, [1], ...values))
  const id = createHash('sha1').update(key).digest().subarray(-8)
  const over = (hash, data) =>
    cat(
      createHash(hash).update(data).digest().subarray(0, 2),
      integer(sign(hash, data, privateKey))
    )

  const name = Buffer.from('Ren\xe9', 'latin1')
  const fields = cat([4, 0x13, 1, 8, 0, 6, 5, 2], time)
  const certified = cat(key, [0xb4], number(4, 4), name, fields, [4, 255], number(fields.length, 4))
  const self = packet(2, cat(fields, [0, 10, 9, 16], id, over('sha256', certified)))
  return {
    bare: cat(key, packet(13, name)),
    key: cat(key, packet(13, name), self),
    sign(hash, code, type = 0) {
      const signed = cat(type === 1 ? SUMS.replaceAll('\n', '\r\n') : SUMS, [type], time)
      return packet(2, cat([3, 5, type], time, id, [1, code], over(hash, signed)))
    }
  }
}
