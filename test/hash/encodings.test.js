import test from 'brittle'
import { base58btc } from 'multiformats/bases/base58'
import { CID } from 'multiformats/cid'
import { sha256 as multihasher } from 'multiformats/hashes/sha2'
import { parseHash } from '../../dist/hash/encodings/query.js'
import * as api from '../../dist/index.js'
import { fails, md5, sha1, sha256 } from '../helpers.js'

test('encodings', async (t) => {
  // From coreutils' base32 and base64, and Python's integers.
  const expected = {
    hex: md5('a'),
    base64: 'DMF1ucDxtqgxw5niaXcmYQ==',
    base32: 'BTAXLOOA6G3KQMODTHRGS5ZGME======',
    integer: 16955237001963240173058271559858726497n,
    decimal: '016955237001963240173058271559858726497',
    base36: '0r6p51cluyxfm1x21kf967yw1',
    multihash: `d50110${md5('a')}`,
    bytes: Buffer.from(md5('a'), 'hex')
  }
  for (const [name, value] of Object.entries(expected))
    t.alike(api.encodeDigest('md5', md5('a'), name), value, name)
  t.is(
    api.encodeDigest('sha256', sha256(''), 'cid'),
    'bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku'
  )
  t.is(
    api.encodeDigest('sha256', sha256(''), 'sri'),
    'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='
  )
  await fails(t, 'INVALID_ARGUMENT', () => api.encodeDigest('md5', md5('a'), 'sri'))
  await fails(t, 'INVALID_ARGUMENT', () => api.encodeDigest('md5', md5('a'), 'toString'))
})

const digest = await multihasher.digest(Buffer.from('abc'))
const cid = CID.createV1(0x55, digest)

test('hashes convert to and from multiformats', (t) => {
  const hash = api.fromCID(cid)
  t.alike([hash.type, Buffer.from(hash.value).toString('hex')], [0x12, sha256('abc')])
  t.ok(api.toCID(hash).equals(cid))
  t.alike([...api.toMultihash(api.fromMultihash(digest.bytes)).bytes], [...digest.bytes])
})

test('every spelling of a hash is read', async (t) => {
  const sri = `sha256-${Buffer.from(digest.digest).toString('base64')}`
  const hex = sha256('abc')
  for (const text of [
    `SHA-256:${hex.toUpperCase()}`,
    `1220${hex}`,
    base58btc.baseEncode(digest.bytes),
    `${cid}`,
    cid.toString(base58btc),
    sri
  ]) {
    t.alike(parseHash(text), { digest: hex, algorithms: ['sha2-256'] }, text)
  }
  t.alike(parseHash(`swh:1:cnt:${sha1('')};lines=1`).algorithms, ['git-sha1'])
  t.ok(parseHash(hex).algorithms.includes('blake3'))
  t.is(
    parseHash(`1112${'0'.repeat(36)}`).algorithms[0],
    'sha1',
    'bare hex that starts like a multihash'
  )
  for (const text of [
    hex.slice(1),
    `md5:${hex}`,
    `swh:1:dir:${sha1('')}`,
    `${CID.createV1(0x70, digest)}`
  ]) {
    await fails(t, 'INVALID_ARGUMENT', () => parseHash(text))
  }
})
