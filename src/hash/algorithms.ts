import type * as HashWasm from 'hash-wasm'
import { HashesError } from '../util/errors.js'

/** Only a `strong` hash may decide that two files are the same where data is dropped or shared. */
export type Strength = 'checksum' | 'weak' | 'strong'

/** A hash function that this package can compute. */
export interface Algorithm {
  /** As results and recorded hashes spell it, such as `sha2-256`. */
  readonly name: string
  /** Its multihash code. */
  readonly code: number
  /** Of the digest, in bytes. */
  readonly length: number
  /** Whether it resists collisions (`strong`), once did (`weak`) or never did (`checksum`). */
  readonly strength: Strength
  /** Its name in a BSD-style checksum line. */
  readonly tag: string
  /** Other spellings. Case and punctuation never matter. */
  readonly aliases: readonly string[]
  /** @internal Rough seconds per GiB, to share algorithms evenly between workers. */
  readonly cost: number
  /** @internal */
  readonly backEnd: BackEnd
}

/** @internal */
export type WasmFactory = (wasm: typeof HashWasm) => Promise<HashWasm.IHasher>

/** @internal hash-wasm is always there; a native back end is preferred where this Node has it. */
export type BackEnd =
  | { kind: 'wasm' | 'sodium' | 'zlib'; wasm: WasmFactory }
  | { kind: 'openssl'; name: string; wasm: WasmFactory }
  | { kind: 'git'; inner: string }
  | { kind: 'nested'; inner: string; outer: string }
  | { kind: 'md2' }
  | { kind: 'pieces-root' }

const wasm = (wasm: WasmFactory): BackEnd => ({ kind: 'wasm', wasm })
const openssl = (name: string, wasm: WasmFactory): BackEnd => ({ kind: 'openssl', name, wasm })
const sha3 = (bits: 224 | 256 | 384 | 512): BackEnd =>
  openssl(`sha3-${bits}`, (w) => w.createSHA3(bits))
const keccak = (bits: 224 | 256 | 384 | 512): BackEnd => wasm((w) => w.createKeccak(bits))
const overSha256 = (outer: string): BackEnd => ({ kind: 'nested', inner: 'sha2-256', outer })
const CASTAGNOLI = 0x82f63b78

type Row = [string, number, number, Strength, number, tagAndAliases: string, BackEnd]

// Within one digest length the commonest algorithm comes first: it is the guess for bare hex.
// prettier-ignore
const TABLE: readonly Row[] = [
  // name             code    length strength   cost  tag and aliases                      back end
  ['md5',              0xd5,     16, 'weak',     1.8, 'MD5',                               openssl('md5', (w) => w.createMD5())],
  ['md4',              0xd4,     16, 'weak',     1.5, 'MD4',                               wasm((w) => w.createMD4())],
  ['md2',              0x300005, 16, 'weak',     300, 'MD2',                               { kind: 'md2' }],
  ['sha1',             0x11,     20, 'weak',     0.7, 'SHA1 sha',                          openssl('sha1', (w) => w.createSHA1())],
  ['sha2-224',         0x1013,   28, 'strong',   0.8, 'SHA224',                            openssl('sha224', (w) => w.createSHA224())],
  ['sha2-256',         0x12,     32, 'strong',   0.8, 'SHA256',                            openssl('sha256', (w) => w.createSHA256())],
  ['sha2-384',         0x20,     48, 'strong',   1.6, 'SHA384',                            openssl('sha384', (w) => w.createSHA384())],
  ['sha2-512',         0x13,     64, 'strong',   1.6, 'SHA512',                            openssl('sha512', (w) => w.createSHA512())],
  ['blake2b-256',      0xb220,   32, 'strong',   1.5, 'BLAKE2b-256',                       { kind: 'sodium', wasm: (w) => w.createBLAKE2b(256) }],
  ['blake2b-512',      0xb240,   64, 'strong',   1.4, 'BLAKE2b b2 blake2',                 openssl('blake2b512', (w) => w.createBLAKE2b(512))],
  ['blake2s-256',      0xb260,   32, 'strong',   2.7, 'BLAKE2s',                           openssl('blake2s256', (w) => w.createBLAKE2s(256))],
  ['blake3',           0x1e,     32, 'strong',   2.2, 'BLAKE3 b3 blake3-256',              wasm((w) => w.createBLAKE3())],
  ['sha3-224',         0x17,     28, 'strong',   4.3, 'SHA3-224',                          sha3(224)],
  ['sha3-256',         0x16,     32, 'strong',   4.5, 'SHA3-256',                          sha3(256)],
  ['sha3-384',         0x15,     48, 'strong',   5.9, 'SHA3-384',                          sha3(384)],
  ['sha3-512',         0x14,     64, 'strong',   8.5, 'SHA3-512',                          sha3(512)],
  ['keccak-224',       0x1a,     28, 'strong',   6.4, 'KECCAK-224',                        keccak(224)],
  ['keccak-256',       0x1b,     32, 'strong',   6.8, 'KECCAK-256',                        keccak(256)],
  ['keccak-384',       0x1c,     48, 'strong',   8.9, 'KECCAK-384',                        keccak(384)],
  ['keccak-512',       0x1d,     64, 'strong',   13,  'KECCAK-512',                        keccak(512)],
  ['ripemd-160',       0x1053,   20, 'weak',     4.8, 'RMD160',                            openssl('ripemd160', (w) => w.createRIPEMD160())],
  ['whirlpool',        0x300008, 64, 'strong',   12,  'WHIRLPOOL',                         wasm((w) => w.createWhirlpool())],
  ['dbl-sha2-256',     0x56,     32, 'strong',   0.8, 'DBL-SHA256 sha256d sha256sha256',   overSha256('sha2-256')],
  ['ripemd160-sha256', 0x300006, 20, 'weak',     0.8, 'RIPEMD160-SHA256 hash160',          overSha256('ripemd-160')],
  ['git-sha1',         0x300001, 20, 'weak',     0.7, 'GIT-SHA1 sha1_git git',             { kind: 'git', inner: 'sha1' }],
  ['git-sha256',       0x300002, 32, 'strong',   0.8, 'GIT-SHA256 sha256_git',             { kind: 'git', inner: 'sha2-256' }],
  ['bittorrent-v2',    0x300007, 32, 'weak',     0.9, 'BITTORRENT-V2 btv2 pieces-root',    { kind: 'pieces-root' }],
  ['crc32',            0x0132,   4,  'checksum', 0.3, 'CRC32 crc crc32b',                  { kind: 'zlib', wasm: (w) => w.createCRC32() }],
  ['crc32c',           0x300004, 4,  'checksum', 0.6, 'CRC32C',                            wasm((w) => w.createCRC32(CASTAGNOLI))],
  ['adler32',          0x300003, 4,  'checksum', 0.5, 'ADLER32',                           wasm((w) => w.createAdler32())],
  ['xxh-32',           0xb3e1,   4,  'checksum', 0.3, 'XXH32 xxhash32',                    wasm((w) => w.createXXHash32())],
  ['xxh-64',           0xb3e2,   8,  'checksum', 0.2, 'XXH64 xxhash64',                    wasm((w) => w.createXXHash64())],
  ['xxh3-64',          0xb3e3,   8,  'checksum', 0.2, 'XXH3 xxhash3',                      wasm((w) => w.createXXHash3())],
  ['xxh3-128',         0xb3e4,   16, 'checksum', 0.2, 'XXH128 xxhash128',                  wasm((w) => w.createXXHash128())]
]

/** Every algorithm that this package can compute. */
export const algorithms: readonly Algorithm[] = TABLE.map(
  ([name, code, length, strength, cost, spellings, backEnd]) => {
    const aliases = spellings.split(' ')
    return { name, code, length, strength, tag: aliases[0]!, aliases, cost, backEnd }
  }
)

export const DEFAULT_HASHES: readonly string[] = ['sha1', 'blake2b-256']

/** The strong hash that we compute to decide whether two contents are the same. */
export const IDENTITY = 'blake2b-256'

const simplify = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, '')

const byCode = new Map(algorithms.map((algorithm) => [algorithm.code, algorithm]))
const bySpelling = new Map<string, Algorithm>()
for (const algorithm of algorithms) {
  for (const name of [algorithm.name, ...algorithm.aliases]) {
    bySpelling.set(name, algorithm).set(simplify(name), algorithm)
  }
}

export function findAlgorithm(name: string): Algorithm | undefined {
  return bySpelling.get(name) ?? bySpelling.get(simplify(String(name)))
}

export function algorithmOfCode(code: number): Algorithm | undefined {
  return byCode.get(code)
}

export function algorithmsOfLength(bytes: number): Algorithm[] {
  return algorithms.filter(({ length }) => length === bytes)
}

export function getAlgorithm(name: string): Algorithm {
  const algorithm = findAlgorithm(name)
  if (algorithm) return algorithm
  const known = algorithms.map(({ name }) => name).join(', ')
  throw new HashesError('UNKNOWN_ALGORITHM', `unknown algorithm "${name}"; choose from ${known}`, {
    algorithm: name
  })
}

/** The names that we print for `names`, in their order and without repeats. */
export function canonicalNames(names: Iterable<string>): string[] {
  const list = typeof names === 'string' ? [names] : [...names]
  return [...new Set(list.map((name) => getAlgorithm(name).name))]
}

/** Those of `names` that this package cannot compute. */
export function unsupportedAlgorithms(names: Iterable<string>): string[] {
  return [...names].filter((name) => !findAlgorithm(name))
}

/** Whether a digest by this algorithm may decide that two contents are the same. */
export function isStrong(name: string): boolean {
  return getAlgorithm(name).strength === 'strong'
}

export function isChecksum(name: string): boolean {
  return getAlgorithm(name).strength === 'checksum'
}

export function needsSize(name: string): boolean {
  return getAlgorithm(name).backEnd.kind === 'git'
}
