import test from 'brittle'
import fc from 'fast-check'
import { blake, claimOf, md5, metadataOnly, MiB, noise, SEED, setup, sha1 } from '../helpers.js'
import { tamper } from '../store/stores.js'
import { served, site } from './sites.js'

const LARGE = noise(3 * MiB + 5)

test('a file has its type, date and digests', async (t) => {
  const { drive, get } = await site(t, {}, { hashes: ['md5', 'sha1', 'sha256'] })
  // The content and digest of RFC 9530's examples, and the date of RFC 9110's.
  await drive.put('/a.json', '{"hello": "world"}\n', { mtime: 784111777_500 })
  const { status, headers, text } = await get('files/a.json')
  t.alike([status, text], [200, '{"hello": "world"}\n'])
  const sha256 = 'RK/0qy18MlBSVnWgjwz6lZEWjP/lF5HF9bvEF8FabDg='
  const base64 = (hex) => Buffer.from(hex, 'hex').toString('base64')
  t.is(headers['repr-digest'], `sha-256=:${sha256}:`)
  for (const digest of [
    `sha-256=${sha256}`,
    `md5=${base64(md5(text))}`,
    `sha=${base64(sha1(text))}`
  ])
    t.ok(headers.digest.split(', ').includes(digest), digest)
  t.is(headers['last-modified'], 'Sun, 06 Nov 1994 08:49:37 GMT')
  t.is(headers['content-type'], 'application/json; charset=utf-8')
  const head = await get('files/a.json', {}, 'HEAD')
  t.alike({ ...head.headers, date: 0 }, { ...headers, date: 0 })

  const { etag } = headers
  const [before, then] = ['Sun, 06 Nov 1994 08:49:36 GMT', headers['last-modified']]
  const range = 'bytes=1-2'
  for (const [asked, expected] of [
    [{ 'if-none-match': `"x", W/${etag}` }, 304],
    [{ 'if-none-match': '"x"', 'if-modified-since': then }, 200],
    [{ 'if-modified-since': then }, 304],
    [{ 'if-modified-since': before }, 200],
    [{ 'if-modified-since': 'Sunday, 06-Nov-94 08:49:37 GMT' }, 304],
    [{ 'if-modified-since': 'Sun Nov  6 08:49:37 1994' }, 304],
    [{ 'if-modified-since': '3000' }, 200],
    [{ 'if-unmodified-since': '1990' }, 200],
    [{ 'if-match': `W/${etag}` }, 412],
    [{ 'if-unmodified-since': before }, 412],
    [{ range, 'if-range': etag }, 206],
    [{ range, 'if-range': then }, 206],
    [{ range, 'if-range': `W/${etag}` }, 200],
    [{ range, 'if-range': before }, 200],
    [{ range: 'bytes=19-' }, 416],
    [{ range: 'bytes=-99' }, 206],
    [{ range: 'bytes=0-1,5-6' }, 200],
    [{ range: 'lines=0-1' }, 200]
  ])
    t.is((await get('files/a.json', asked)).status, expected, JSON.stringify(asked))

  await drive.put('/future', '', { mtime: Date.UTC(2999, 0) })
  t.ok(Date.parse((await get('files/future')).headers['last-modified']) <= Date.now())
})

test('the ETag changes with the content, whatever is recorded', async (t) => {
  for (const hashes of [undefined, ['md5'], []]) {
    const { drive, get } = await site(t, { '/a': 'one' }, { hashes })
    const { etag } = (await get('files/a')).headers
    await drive.put('/b', 'other')
    t.is((await get('files/a', { 'if-none-match': etag })).status, 304)
    await drive.put('/a', 'two')
    t.is((await get('files/a', { range: 'bytes=1-', 'if-range': etag })).text, 'two')
  }
})

test('any range is those bytes, however the file was written', async (t) => {
  const { drive, plain, get } = await site(t, { '/first': 'x', '/put': LARGE, '/empty': '' })
  await plain.put('/unhashed', LARGE)
  const stream = drive.createWriteStream('/dedup', { dedup: true })
  await new Promise((resolve) => stream.on('close', resolve).end(LARGE))
  const names = ['put', 'unhashed', 'dedup']
  for (const name of [...names, ...names]) t.ok((await get(`files/${name}`)).bytes.equals(LARGE))
  t.is((await get('files/empty')).status, 200)

  const nearEdge = fc.tuple(fc.nat(48), fc.integer({ min: -1, max: 1 }))
  const offset = fc.oneof(
    fc.nat(LARGE.length - 1),
    nearEdge.map(([n, d]) => Math.abs(n * 65536 + d))
  )
  const isExact = fc.asyncProperty(
    fc.constantFrom(...names),
    offset,
    offset,
    async (name, a, b) => {
      const [start, end] = [Math.min(a, b), Math.max(a, b)]
      const { bytes, headers } = await get(`files/${name}`, { range: `bytes=${start}-${end}` })
      return (
        headers['content-range'] === `bytes ${start}-${end}/${LARGE.length}` &&
        bytes.equals(LARGE.subarray(start, end + 1))
      )
    }
  )
  await t.execution(fc.assert(isExact, { seed: SEED, numRuns: Number(process.env.RUNS ?? 40) }))
})

test('no rotten byte is sent, and the rest is', async (t) => {
  const files = { '/small': noise(200_000), '/large': LARGE, '/sound': 'sound' }
  const { plain, get, damaged } = await site(t, files)
  await plain.put('/unhashed', 'no hash')
  t.ok((await get('files/large')).isWhole, 'it was sound once')
  for (const [path, block] of Object.entries({ '/small': 3, '/large': 40, '/unhashed': 0 }))
    await tamper(plain.blobs.core, (await plain.entry(path)).value.blob.blockOffset + block)

  for (const name of ['small', 'unhashed']) t.is((await get(`files/${name}`)).status, 500)
  const cut = await get('files/large')
  t.absent(cut.isWhole)
  t.ok(cut.bytes.length <= 40 * 65536 && cut.bytes.equals(LARGE.subarray(0, cut.bytes.length)))
  t.is((await get('files/large', { range: `bytes=${40 * 65536 + 9}-` })).status, 500)
  t.ok((await get('files/large', { range: 'bytes=-9' })).bytes.equals(LARGE.subarray(-9)))
  t.is((await get('files/sound')).text, 'sound')
  t.alike(damaged, ['/small', '/unhashed', '/large'], 'each is named once')
})

test('a file that is not as recorded fails, and cannot be resumed', async (t) => {
  const { plain, get, damaged } = await site(t, {})
  await plain.put('/small', 'real', { metadata: claimOf('fake') })
  await plain.put('/large', LARGE, { metadata: claimOf(noise(LARGE.length, 1)) })
  for (const range of ['bytes=1-', 'bytes=0-'])
    t.is((await get('files/small', { range })).status, 500)
  t.is((await get(`hash/sha1/${sha1('fake')}`)).status, 500)
  const { isWhole, bytes } = await get('files/large')
  t.ok(!isWhole && bytes.length < LARGE.length)
  t.is((await get('files/large', { range: `bytes=${bytes.length}-` })).status, 500)
  t.alike(damaged, ['/small', '/large'])
})

test('a rotten entry is neither served nor listed', async (t) => {
  const { plain, get } = await site(t, { '/d/name1': 'one', '/d/other': 'two' })
  await tamper(plain.core, (await plain.entry('/d/name1')).seq, (block) => {
    block[block.indexOf('name1') + 4] ^= 1
  })
  for (const path of ['files/d/name0', 'files/d/', 'catalog/d?hash=sha1'])
    t.is((await get(path)).status, 500, path)
})

test('content that is not here says so, and its digests are still given', async (t) => {
  const { drive } = await metadataOnly(t, (await setup(t, { files: { '/a': 'abc' } })).drive)
  const { get, damaged } = await served(t, drive)
  const { status, text } = await get('files/a')
  t.alike([status, /not stored/.test(text), damaged], [503, true, []])
  t.ok((await get('files/a', {}, 'HEAD')).headers.digest.includes('qZk+NkcGgWq6PiVxeFDCbJzQ2J0='))
  t.is((await get('catalog/')).text, `${sha1('abc')}  a\n`)
  t.is((await get('catalog/?hash=md5')).status, 503)
})

test('a file is found by any hash, in any spelling', async (t) => {
  const hashes = ['md5', 'sha256', 'blake2b-256']
  const { drive, get } = await site(t, { '/d/é "x".txt': 'Hello World!', '/b': 'abc' }, { hashes })
  // From RFC 6920.
  const ni = 'f4OxZX_x_FO5LcGBSKHWXfwtSx-j1ncoSt3SABJtkGk'
  const { text, headers } = await get(`.well-known/ni/sha-256/${ni}`)
  t.is(text, 'Hello World!')
  t.ok(headers['content-disposition'].endsWith(`filename*=UTF-8''%C3%A9%20%22x%22.txt`))
  t.is((await get(`hash/BLAKE2b-256/${blake('abc').toUpperCase()}`)).text, 'abc')
  t.is((await get(`hash/sha256/${blake('abc')}`)).status, 404, 'another algorithm')
  for (const path of ['hash/md5/abc', 'hash/md9/00']) t.is((await get(path)).status, 400)

  const hex = md5('abc')
  const sha256 = 'ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0='
  const search = (text) => get(`find?q=${encodeURIComponent(text)}`)
  for (const spelling of [
    ` ${hex.toUpperCase()} `,
    `md5:${hex}`,
    `0x${hex}`,
    hex.match(/../g).join(' '),
    hex.match(/../g).join(':'),
    `${hex} *some file.iso`,
    `MD5 (some file) = ${hex}`,
    BigInt(`0x${hex}`).toString(),
    BigInt(`0x${hex}`).toString(36),
    'SAAVBGB42JH3BVUWH56SRYL7OI======',
    sha256,
    `sha256-${sha256}`,
    `sha-256=:${sha256}:`,
    `ni:///sha-256;${Buffer.from(sha256, 'base64').toString('base64url')}`,
    'bafkreif2pall7dybz7vecqka3zo24irdwabwdi4wc55jznaq75q7eaavvu'
  ])
    t.ok((await search(spelling)).text.includes('href="./files/b"'), spelling)
  await drive.del('/b')
  t.is((await search(hex)).status, 404)
  t.is((await get(`hash/md5/${hex}`)).status, 404)
})

test('a rotten key never makes a file seem absent', async (t) => {
  for (const letter of 'ce') {
    const { plain, get, damaged } = await site(t, { '/d/a': '1', '/d/b': '2', '/d/c': '3' })
    await tamper(plain.core, (await plain.entry('/d/b')).seq, (block) => {
      block.write(`/${letter}/b`, block.indexOf('/d/b'))
    })
    for (const path of ['catalog/d', 'files/d/b']) t.is((await get(path)).status, 500, path)
    t.is((await get('files/d/')).status, 500)
    t.alike([(await get('files/d/a')).text, (await get('files/d/c')).text], ['1', '3'])
    t.ok(damaged.length > 0)
  }
})
