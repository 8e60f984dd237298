import { execFileSync } from 'node:child_process'
import * as blake2 from '@noble/hashes/blake2.js'
import { blake3 } from '@noble/hashes/blake3.js'
import * as legacy from '@noble/hashes/legacy.js'
import * as sha2 from '@noble/hashes/sha2.js'
import * as sha3 from '@noble/hashes/sha3.js'
import test from 'brittle'
import fc from 'fast-check'
import { loadEngine, wasmEngine } from '../../dist/hash/engines/load-engine.js'
import * as api from '../../dist/index.js'
import { fails, md5, MiB, noise, SEED, sha1, sha256 } from '../helpers.js'
import { lacks } from '../tools.js'

const { algorithms, createHasher, hashBytes, hashStream } = api
const hexOf = async (name, data) => (await hashBytes(data, { hashes: [name] })).hashes[name]

// From each algorithm's RFC, FIPS example, reference code or CRC catalogue entry.
// prettier-ignore
const VECTORS = [
  ['md2', 0x300005, 'abc', 'da853b0d3f88d99b30283a69e6ded6bb'],
  ['md4', 0xd4, 'abc', 'a448017aaf21d8525fc10ae87aa6729d'],
  ['md5', 0xd5, 'abc', '900150983cd24fb0d6963f7d28e17f72'],
  ['sha1', 0x11, 'abc', 'a9993e364706816aba3e25717850c26c9cd0d89d'],
  ['sha2-224', 0x1013, 'abc', '23097d223405d8228642a477bda255b32aadbce4bda0b3f7e36c9da7'],
  ['sha2-256', 0x12, 'abc', 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad'],
  ['sha2-384', 0x20, 'abc', 'cb00753f45a35e8bb5a03d699ac65007272c32ab0eded1631a8b605a43ff5bed8086072ba1e7cc2358baeca134c825a7'],
  ['sha2-512', 0x13, 'abc', 'ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f'],
  ['sha3-224', 0x17, 'abc', 'e642824c3f8cf24ad09234ee7d3c766fc9a3a5168d0c94ad73b46fdf'],
  ['sha3-256', 0x16, 'abc', '3a985da74fe225b2045c172d6bd390bd855f086e3e9d525b46bfe24511431532'],
  ['sha3-384', 0x15, 'abc', 'ec01498288516fc926459f58e2c6ad8df9b473cb0fc08c2596da7cf0e49be4b298d88cea927ac7f539f1edf228376d25'],
  ['sha3-512', 0x14, 'abc', 'b751850b1a57168a5693cd924b6b096e08f621827444f70d884f5d0240d2712e10e116e9192af3c91a7ec57647e3934057340b4cf408d5a56592f8274eec53f0'],
  ['keccak-224', 0x1a, '', 'f71837502ba8e10837bdd8d365adb85591895602fc552b48b7390abd'],
  ['keccak-256', 0x1b, '', 'c5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470'],
  ['keccak-384', 0x1c, '', '2c23146a63a29acf99e73b88f8c24eaa7dc60aa771780ccc006afbfa8fe2479b2dd2b21362337441ac12b515911957ff'],
  ['keccak-512', 0x1d, '', '0eab42de4c3ceb9235fc91acffe746b29c29a8c366b7c60e4e67c466f36a4304c00fa9caf9d87976ba469bcbe06713b435f091ef2769fb160cdab33d3670680e'],
  ['blake2b-256', 0xb220, 'abc', 'bddd813c634239723171ef3fee98579b94964e3bb1cb3e427262c8c068d52319'],
  ['blake2b-512', 0xb240, 'abc', 'ba80a53f981c4d0d6a2797b69f12f6e94c212f14685ac4b74b12bb6fdbffa2d17d87c5392aab792dc252d5de4533cc9518d38aa8dbf1925ab92386edd4009923'],
  ['blake2s-256', 0xb260, 'abc', '508c5e8c327c14e2e1a72ba34eeb452f37458b209ed63a294d999b4c86675982'],
  ['blake3', 0x1e, '', 'af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262'],
  ['ripemd-160', 0x1053, 'abc', '8eb208f7e05d987a9b044a8e98c6b087f15a0bfc'],
  ['dbl-sha2-256', 0x56, 'hello', '9595c9df90075148eb06860365df33584b75bff782a510c6cd4883a419833d50'],
  ['ripemd160-sha256', 0x300006, 'hello', 'b6a9c8c230722b7c748331a8b450f05566dc7d0f'],
  ['git-sha1', 0x300001, '', 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391'],
  ['git-sha256', 0x300002, '', '473a0f4c3be8a93681a267e3b1e9a7dcda1185436fe141f7749120a303721813'],
  ['whirlpool', 0x300008, 'abc', '4e2448a4c6f486bb16b6562c73b4020bf3043e3a731bce721ae1b303d97e6d4c7181eebdb6c57e277d0e34957114cbd6c797fc9d95d8b582d225292076d4eef5'],
  ['bittorrent-v2', 0x300007, '\0', '6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d'],
  ['xxh-32', 0xb3e1, '', '02cc5d05'],
  ['crc32', 0x0132, '123456789', 'cbf43926'],
  ['crc32c', 0x300004, '123456789', 'e3069283'],
  ['adler32', 0x300003, 'Wikipedia', '11e60398'],
  ['xxh-64', 0xb3e2, '', 'ef46db3751d8e999'],
  ['xxh3-64', 0xb3e3, '', '2d06800538d394c2'],
  ['xxh3-128', 0xb3e4, '', '99aa06d3014798d86001c324468d497f']
]

test('every algorithm has its code and gives its published vector', async (t) => {
  t.alike(algorithms.map(({ name }) => name).sort(), VECTORS.map(([name]) => name).sort())
  for (const [name, code, input, digest] of VECTORS) {
    const algorithm = algorithms.find((candidate) => candidate.name === name)
    t.alike(
      [algorithm.code, algorithm.length * 2, await hexOf(name, input)],
      [code, digest.length, digest],
      name
    )
  }
})

function split(bytes, cuts) {
  const points = [
    0,
    ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b),
    bytes.length
  ]
  return points.slice(1).map((end, index) => bytes.subarray(points[index], end))
}

const splits = fc.array(fc.nat(), { maxLength: 8 })
const contents = fc.tuple(fc.nat(70_000), fc.nat()).map(([size, seed]) => noise(size, seed))

test('one pass over random splits agrees with noble', async (t) => {
  const others = {
    md5: legacy.md5,
    sha1: legacy.sha1,
    'ripemd-160': legacy.ripemd160,
    'blake2b-256': (data) => blake2.blake2b(data, { dkLen: 32 }),
    'blake2b-512': blake2.blake2b,
    'blake2s-256': blake2.blake2s,
    blake3,
    'dbl-sha2-256': (data) => sha2.sha256(sha2.sha256(data)),
    'ripemd160-sha256': (data) => legacy.ripemd160(sha2.sha256(data))
  }
  for (const bits of [224, 256, 384, 512]) {
    others[`sha2-${bits}`] = sha2[`sha${bits}`]
    others[`sha3-${bits}`] = sha3[`sha3_${bits}`]
    others[`keccak-${bits}`] = sha3[`keccak_${bits}`]
  }
  const agrees = fc.asyncProperty(contents, splits, async (bytes, cuts) => {
    const hasher = await createHasher(Object.keys(others))
    for (const chunk of split(bytes, cuts)) hasher.update(chunk)
    return Object.entries(hasher.digest()).every(([name, digest]) =>
      digest.equals(others[name](bytes))
    )
  })
  await t.execution(fc.assert(agrees, { seed: SEED, numRuns: 8 }))
})

test('what noble lacks agrees with nettle-hash, xxhsum, rhash and zlib, and copies midway', async (t) => {
  const bytes = Buffer.from(Array.from({ length: 5000 }, (_, index) => index % 251))
  const expected = {
    md2: '3fa884fafb5460927d204b78c3fe70c8',
    md4: 'f004216e08cefa2f891863ca8af406ac',
    'xxh-64': 'a6833d648fd6a332',
    'xxh3-64': 'b418500fc42320ee',
    'xxh3-128': 'b92ec02c39d33ce7b418500fc42320ee',
    crc32: 'c1607408',
    crc32c: '83f68e3a',
    adler32: '44fc80ea'
  }
  const hasher = (await createHasher(Object.keys(expected))).update(bytes.subarray(0, 1234))
  const copy = hasher.copy()
  hasher.update('something else')
  for (const chunk of split(bytes.subarray(1234), [0, 0, 1, 700])) copy.update(chunk)
  t.alike(copy.hex(), expected)
})

test('bittorrent-v2 gives the pieces roots that libtorrent 2.0.8 does', async (t) => {
  const roots = {
    16384: '4348e3b98e8a327b34ced39c1da9e67cdb4cd5e48e4d7960607a3ae403d35f0c',
    16385: '9d7887c65d577a0237fb3c0998b87b3a62762d03796889a2caea01db914ccbb8',
    49152: 'c23d35ec942288a7d9b58d1d0446a76104660b7c72e5cf39f38bddb028ff8ca0',
    65536: '2d6b546231225a7132a38ab354f03e9132e4b9141da89f1784b71ab2fb34fae3',
    81921: '3960b8795a1921af5e02e44cd951a9edf944c1170187afbb81775f8b28b62f66',
    300000: '1c5fb49bf57e0e945d9428a1798ddc8acc5dc57e19aa0c9bb1ed90e9b7885ee1'
  }
  for (const [length, root] of Object.entries(roots)) {
    const bytes = Buffer.from(Array.from({ length }, (_, index) => index % 251))
    const hasher = await createHasher(['bittorrent-v2'])
    for (const chunk of split(bytes, [1, 16384, 20000, 70000])) hasher.update(chunk).hex()
    t.is(hasher.hex()['bittorrent-v2'], root, `${length} bytes`)
  }
})

test('each native back end agrees with hash-wasm across random splits', async (t) => {
  for (const { name, backEnd } of algorithms.filter(
    ({ backEnd }) => backEnd.wasm && backEnd.kind !== 'wasm'
  )) {
    const [native, wasm] = [await loadEngine(name), await wasmEngine(backEnd.wasm)]
    const agrees = fc.property(contents, splits, (bytes, cuts) => {
      const [ours, theirs] = [native(), wasm()]
      for (const chunk of split(bytes, cuts)) ours.update(chunk)
      theirs.update(bytes)
      return ours.digest().equals(theirs.digest())
    })
    await t.execution(() => fc.assert(agrees, { seed: SEED, numRuns: 20 }), name)
  }
})

test('workers give the same digests, on either side of a slab', async (t) => {
  for (const size of [MiB - 1, MiB, MiB + 1, 6 * MiB + 77]) {
    const bytes = noise(size)
    const { hashes } = await hashStream(split(bytes, [5, 70_000, MiB]), {
      hashes: ['md5', 'blake2b-256', 'sha1']
    })
    const blake = Buffer.from(blake2.blake2b(bytes, { dkLen: 32 })).toString('hex')
    t.alike(hashes, { md5: md5(bytes), 'blake2b-256': blake, sha1: sha1(bytes) })
  }
})

test('the hasher counts, copies, and goes on after a digest', async (t) => {
  const hasher = (await createHasher(['MD5', 'SHA-256', 'blake2b-256'])).update('a')
  const copy = hasher.copy().update('bc')
  t.is(hasher.hex().md5, md5('a'))
  t.is(hasher.update('z').hex()['sha2-256'], sha256('az'))
  t.alike([copy.length, copy.hex()['blake2b-256']], [3, VECTORS[16][3]])
})

test('git hashes equal git hash-object, for every type', { skip: lacks('git') }, async (t) => {
  const content = noise(3000)
  for (const gitType of ['blob', 'tree', 'commit', 'tag']) {
    const id = execFileSync('git', ['hash-object', '--literally', '-t', gitType, '--stdin'], {
      input: content
    })
    const hasher = await createHasher(['sha1_git'], { size: content.length, gitType })
    t.is(hasher.update(content).hex()['git-sha1'], id.toString().trim(), gitType)
  }
})

test('a git hash needs the size, which a stream is spooled for', async (t) => {
  const spooled = await hashStream(['a', 'bc'], { hashes: ['git-sha1'] })
  t.is(spooled.hashes['git-sha1'], sha1('blob 3\0abc'))
  await fails(t, 'SIZE_REQUIRED', createHasher(['git-sha1']))
  await fails(t, 'SIZE_MISMATCH', async () => (await createHasher(['git-sha1'], { size: 2 })).hex())
})

test('names are taken in their usual spellings', async (t) => {
  const hasher = await createHasher(['SHA-256', 'sha256', 'blake2s256', 'BLAKE2b', 'RMD160'])
  t.alike(Object.keys(hasher.hex()), ['sha2-256', 'blake2s-256', 'blake2b-512', 'ripemd-160'])
  t.alike(api.unsupportedAlgorithms(['md5', 'tiger', 'Sha_1', 'constructor']), [
    'tiger',
    'constructor'
  ])
  await fails(t, 'UNKNOWN_ALGORITHM', createHasher(['tiger']))
})
