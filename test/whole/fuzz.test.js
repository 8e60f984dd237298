import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import test from 'brittle'
import fc from 'fast-check'
import { zipSync } from 'fflate'
import { parseHash } from '../../dist/hash/encodings/query.js'
import { fitRange, parseRange } from '../../dist/hash/range.js'
import { check, HashesError, readCatalog, validateBag } from '../../dist/index.js'
import { parseSlicing } from '../../dist/objects/slicing.js'
import { readStat } from '../../dist/stat/metadata.js'
import { parity, torrent } from '../catalog/binary-samples.js'
import { CATALOGS, FILES, workbook } from '../catalog/samples.js'
import { all, claimOf, folder, md5, MiB, SEED, sha1, sha256 } from '../helpers.js'

const RUNS = Number(process.env.RUNS ?? 60)
// Generous, so that only work that grows faster than its input can reach it.
const TIME_CAP_MS = 10_000
const MEMORY_CAP = 512 * MiB

const TOKENS = [
  ...'\0\n\r\t "\'\\,;<>&(){}[]:=#-/.%',
  '\ufeff',
  '..',
  '-1',
  '1e99',
  'null',
  '__proto__',
  'constructor',
  '&#0;'
]

/** Variations of `original`: pieces cut, repeated, replaced, or with something put between. */
function mutations(original) {
  const insert = fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.constantFrom(...TOKENS))
  const edit = fc.tuple(fc.nat(), fc.nat(12), insert, fc.constantFrom(0, 1, 1, 1, 300))
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) =>
    edits.reduce((bytes, [position, cut, piece, times]) => {
      const at = position % (bytes.length + 1)
      return Buffer.concat([
        bytes.subarray(0, at),
        ...Array(times).fill(Buffer.from(piece)),
        bytes.subarray(at + cut)
      ])
    }, Buffer.from(original))
  )
}

/** Whether `parse` ends, within the caps, in a result or in our own error. */
async function survives(parse) {
  const [started, memory] = [performance.now(), process.memoryUsage.rss()]
  try {
    await parse()
  } catch (error) {
    if (!(error instanceof HashesError)) throw error
  }
  return (
    performance.now() - started < TIME_CAP_MS && process.memoryUsage.rss() - memory < MEMORY_CAP
  )
}

async function fuzz(t, original, parse, numRuns, name) {
  // A parser that refused everything would survive every mutation.
  await parse(Buffer.from(original))
  await t.execution(
    fc.assert(
      fc.asyncProperty(mutations(original), (bytes) => survives(() => parse(bytes))),
      { seed: SEED, numRuns }
    ),
    name
  )
}

async function readAll(bytes, options) {
  for (const { path, size, hashes = {} } of await all(
    readCatalog(Readable.from([bytes]), options)
  )) {
    const sound = typeof path === 'string' && (size === undefined || Number.isSafeInteger(size))
    if (!sound || !Object.values(hashes).every((digest) => /^([0-9a-f]{2}){4,64}$/.test(digest)))
      throw new Error('an unsound row')
  }
}

test('fuzz: Stat', async (t) => {
  const { hashedStat } = claimOf('abc')
  await fuzz(
    t,
    Buffer.from(hashedStat, 'base64'),
    (bytes) => readStat({ hashedStat: bytes.toString('base64') }, '/a'),
    RUNS * 20
  )
  await fuzz(t, hashedStat, (bytes) => readStat({ hashedStat: `${bytes}` }, '/a'), RUNS * 5)
})

test('fuzz: hash strings, ranges and slicings', async (t) => {
  const hashes = [
    `md5:${md5('')}`,
    `1220${sha256('')}`,
    `swh:1:cnt:${sha1('')}`,
    `sha256-${'A'.repeat(43)}=`,
    'bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku'
  ]
  for (const text of hashes) await fuzz(t, text, (bytes) => parseHash(`${bytes}`), RUNS * 3, text)
  for (const text of ['first:10', '-5..-2', '12..99'])
    await fuzz(t, text, (bytes) => fitRange(parseRange(`${bytes}`), 50), RUNS * 3, text)
  await fuzz(t, '0:2/2:4', (bytes) => parseSlicing(`${bytes}`, 40), RUNS * 3)
})

test('fuzz: every catalog format', async (t) => {
  const samples = {
    ...CATALOGS,
    xlsx: [workbook()],
    gzip: [gzipSync(CATALOGS.gnu[0])],
    torrent: [torrent(FILES, 4)],
    par2: [Buffer.concat(parity(FILES))]
  }
  for (const [name, [original]] of Object.entries(samples))
    await fuzz(t, original, readAll, RUNS, name)
})

test('fuzz: zip files, and the pieces of a torrent', async (t) => {
  const members = Object.entries(FILES).map(([path, text]) => [path, Buffer.from(text.repeat(9))])
  const zip = zipSync(Object.fromEntries(members), { mtime: '2020-01-02' })
  const list = () =>
    Readable.from([members.map(([path, bytes]) => `${md5(bytes)}  ${path}\n`).join('')])
  await fuzz(
    t,
    zip,
    (bytes) => all(check(folder(t, { 'a.zip': bytes }), list(), { archives: true })),
    RUNS
  )
  const source = folder(t, FILES)
  await fuzz(t, torrent(FILES, 4), (bytes) => all(check(source, Readable.from([bytes]))), RUNS)
})

test('fuzz: bag manifests', async (t) => {
  const bag = (manifest) =>
    folder(t, {
      'bagit.txt': 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n',
      'data/a': 'a',
      'manifest-md5.txt': manifest,
      'fetch.txt': manifest,
      'bag-info.txt': manifest
    })
  await fuzz(t, `${md5('a')}  data/a%25\n`, (bytes) => validateBag(bag(bytes)), RUNS)
})

test('no long repetition makes a reader crawl', async (t) => {
  const formats = [undefined, 'checksums', 'sfv', 'mtree', 'clrmamepro', 'csv']
  for (const [start, piece] of [
    ['', ' '],
    ['a', ' '],
    ['', '\n'],
    ['', 'a'],
    ['', '0'],
    ['MD5 (', ') ='],
    ['MD5 hash of ', ' :x'],
    ['', '<!--'],
    ['', '<?a?>'],
    ['. ', 'a=b '],
    ['. ', '='],
    ['path,md5,size\na,,', '1,'],
    [`${md5('')} `, ' \t'],
    ['', '"'],
    [`path,md5,size\na,${md5('')},1`, ' '],
    ['path,md5,uri\na,,a:', 'file:']
  ]) {
    const bytes = Buffer.from(`${start}${piece.repeat(400_000 / piece.length)}!\n`)
    for (const format of formats)
      t.ok(
        await survives(() => readAll(bytes, { format })),
        `${JSON.stringify(start + piece)} as ${format}`
      )
  }
})
