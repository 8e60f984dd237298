// What the common tools write is read as they mean it.
import { execSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { crc } from '../catalog/samples.js'
import { fails, folder, md5, metadataOnly, setup, sha1, sha256 } from '../helpers.js'
import { lacks } from '../tools.js'
import { list } from './lists.js'
import { outcome } from './outcome.js'

const LONG = 'a-name-too-long-to-have-a-digest-after-it-1.2.3.tar.gz'
const FILES = { 'a.txt': 'alpha', 'd/2 b.txt': 'beta', [LONG]: 'gamma' }
const ALL = `a.txt 'd/2 b.txt' ${LONG}`

/** By tool: the arguments for lists that we can check, and for those that we cannot, with why. */
const TOOLS = {
  rhash: [
    [
      '--md5 --sha1',
      '--crc32 --md5',
      '--sfv --md5',
      '--sha256 --base64',
      '--all',
      '--whirlpool',
      '--ripemd160',
      '--md4',
      "-p '%m %{mtime} %s %p\\n'",
      "-p '%p %s %C\\n'",
      "-p '%m  %s %p\\n'"
    ],
    { '--tth': /base32/, '--tiger': /tiger/, '--bsd --ed2k': /ED2K/ }
  ],
  md5deep: [['-lz', '-lt', '-lzt', '-lc', '-lcz', '-l0'], { '-l -p 2': /piece/ }],
  hashdeep: [['-l -c whirlpool'], { '-l -p 2': /piece/, '-l -c tiger': /tiger/ }],
  '7z': [['h', 'h -scrcSHA256', "h -scrc'*'", 'h -ba -scrcSHA1'], { 'h -scrcCRC64': /CRC64/ }],
  gpg: [
    ['md5', 'sha1', 'sha256', 'sha512'].map((name) => `--print-md ${name}`).concat('--print-mds')
  ],
  xxhsum: [['-H0', '-H1', '-H2']],
  sha256sum: [['-z', '-z --tag']],
  cksum: [[], { '': /decimal/ }],
  sum: [[], { '': /decimal/ }]
}

for (const [tool, [readable, unusable = {}]] of Object.entries(TOOLS)) {
  test(`lists by ${tool}`, { skip: lacks(tool) }, async (t) => {
    const [cwd, damaged] = [folder(t, FILES), folder(t, { ...FILES, 'd/2 b.txt': 'betA' })]
    const env = { ...process.env, GNUPGHOME: folder(t) }
    const written = (args) => execSync(`${tool} ${args} ${ALL}`, { cwd, env, stdio: 'pipe' })
    for (const args of readable) {
      const text = written(args)
      const { ok, counts } = await outcome(cwd, text, { strict: true })
      const { lines } = await outcome(damaged, text, { ignoreMissing: true })
      t.alike([ok, counts.match, lines.at(-1)], [true, 3, 'mismatch d/2 b.txt'], args)
    }
    for (const [args, why] of Object.entries(unusable)) {
      const { results } = await outcome(cwd, written(args))
      t.ok(
        results.length > 0 &&
          results.every(({ status, reason }) => status === 'unchecked' && why.test(reason)),
        args
      )
    }
  })
}

test('a name that looks like a column is still a name', async (t) => {
  for (const name of ['2019 report.pdf', '5  x', 'a offset 0-3', '[shntool]  a', `${md5('')}  a`]) {
    const source = folder(t, { [name]: 'x' })
    for (const text of [`${md5('x')}  ${name}\n`, `${md5('x')} ${name}\n`])
      t.alike((await outcome(source, text)).lines, [`match ${name}`], text)
  }
  t.is((await outcome(folder(t, { '1  a.mp3': 'x' }), `1  a.mp3 ${crc('x')}\n`)).ok, true)
})

test('a column is found in a row that came from another tool than most', async (t) => {
  const text = `${list({ a: '1', b: '2' }, md5)}${md5('3')}       1 c\n`
  const { lines } = await outcome(folder(t, { a: '1', b: '2', c: 'x' }), text, {
    ignoreMissing: true
  })
  t.alike(lines, ['match a', 'match b', 'mismatch c'])
})

test('a digest of something else is unchecked, with the reason', async (t) => {
  const source = folder(t, { 't.flac': 'x' })
  const cases = [
    [`${md5('pcm')}  [shntool]  t.flac\n`, /audio/],
    [`t.flac:${md5('pcm')}\n`, /audio/],
    [`${md5('pcm')} *t.flac\n`, /audio/, 'show.st5'],
    [`${md5('?')}  t.flac\n`, /ed2k/, 't.flac.ed2k'],
    [`GOST checksums:\n${sha256('?')}  t.flac\n`, /GOST/],
    [`${sha256('?')} ?HAVAL*t.flac\n`, /HAVAL/],
    [`path,algorithm,hash\nt.flac,novel,${md5('?')}\n`, /novel/]
  ]
  for (const [text, why, name] of cases) {
    const { results } = await outcome(source, text, { name })
    t.alike(
      results.map(({ status, reason }) => [status, why.test(reason)]),
      [['unchecked', true]],
      text
    )
  }
})

test('a guess is called a guess, and each length of digest must agree', async (t) => {
  const source = folder(t, { a: 'x' })
  const [guessed] = (await outcome(source, list({ a: 'y' }, md5))).results
  t.alike([guessed.status, guessed.guessed, /guess/.test(guessed.reason)], ['mismatch', true, true])
  const [certain] = (await outcome(source, list({ a: 'y' }, md5), { name: 'MD5SUMS' })).results
  t.alike([certain.status, certain.guessed], ['mismatch', undefined])
  t.alike((await outcome(source, `a  ${md5('x')}  ${sha1('y')}\n`)).lines, ['unchecked a'])

  const { drive } = await setup(t, { files: { a: 'rot', b: '2' } })
  const { lines, filesRead } = await outcome(drive, list({ a: '1', b: '2' }))
  t.alike([lines, filesRead], [['match b', 'mismatch a'], 0], 'another row settles it')
  const sparse = (await metadataOnly(t, drive)).drive
  t.is((await outcome(sparse, `b  ${md5('2')}  ${sha1('2')}\n`)).counts.match, 1)
})

test('a row that went wrong is never prose', async (t) => {
  const source = folder(t, { a: 'x' })
  const good = list({ a: 'x' }, md5)
  // prettier-ignore
  const damaged = [
    '  big', ' *big', `${' '.repeat(32)}  big one`, 'ERROR  big', 'ERROR big', 'UNSUPPORTED  big', '-  big',
    '(null)  big', 'no access  big.mov', 'big.mov', 'TIGER (big) =', 'MD5: ERROR',
    'CertUtil: -hashfile command FAILED: 0x80070002 (WIN32: 2)', 'md5sum: big: Permission denied',
    `http://127.0.0.1/big?md5=${md5('y')}`
  ]
  for (const line of damaged) {
    for (const text of [`${good}${line}\n`, `${line}\n${good}`, `Our files\n\n${good}${line}\n`]) {
      const { ok, malformed } = await outcome(source, text)
      t.alike([ok, malformed], [false, 1], JSON.stringify(text))
    }
  }
  t.is((await outcome(source, `a  ${md5('x')}  ${sha1('x')}\nbig  ERROR  ERROR\n`)).malformed, 1)
  const notes = `Release 1.0\n\n  * Mends a.txt\n\nRun:\n\n    md5sum -c a.md5\n\nMD5:\n${good}\nThanks,\n  Ann\n`
  t.is((await outcome(source, notes)).ok, true)
})

test('no list is scavenged from a file of another kind', async (t) => {
  const source = folder(t, { a: 'x' })
  const row = list({ a: 'x' }, md5)
  const cases = [
    [`<?xml version="1.0"?>\n<log>\n${row}</log>\n`, /XML with the root <log>/],
    [`HTTP/1.1 200 OK\n\n<log>\n${row}</log>\n`, /XML/],
    [`<log>\npath,md5\na,${md5('x')}\n</log>\n`, /XML/],
    [`{"log":\n${row}}`, /JSON/],
    [`%PDF-1.4\n${row}`, /PDF/],
    [`${row}\0\0\0\0${row}`, /binary/],
    [`${row}${row.trim()}\0${row}`, /binary/],
    [`${row}- {name: b, md5: ${md5('b')}}\n- {name: c, md5: ${md5('c')}}\n`, /is text, in no/],
    ['-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n', /detached signature/],
    ['name,size,modified\na,1,2020-01-01\n', /table with no column of digests/]
  ]
  for (const [text, cause] of cases)
    t.ok(cause.test((await fails(t, 'INVALID_CATALOG', outcome(source, text))).message), `${cause}`)
  writeFileSync(join(source, '[2019] a.mkv'), 'x')
  t.is((await outcome(source, `[2019] a.mkv ${crc('x')}\n`)).ok, true, 'a bracket is not JSON')
})

test('quotes inside the names of a DAT file', async (t) => {
  for (const name of ['Go "Up" (EU).bin', '12" mix.bin', '"A" or "B"', 'A ("B") size.bin']) {
    const dat = `game (\n description ""A (World)"\n rom ( name "${name}" size 1 md5 ${md5('x')} )\n)\n`
    const { drive } = await setup(t, { files: { [name]: 'x' } })
    t.alike((await outcome(drive, dat)).lines, [`match ${name}`])
  }
  const broken = `game (\n rom ( name a md5 ${md5('x')} )\n rum ( name b md5 ${md5('y')} )\n)\n`
  t.is((await outcome(folder(t, { a: 'x' }), broken)).malformed, 1)
})

test('results say what the catalog knows about an absent file', async (t) => {
  const source = folder(t, { 't.tab': 'x' })
  const reason = async (text) => (await outcome(source, text)).results[0].reason
  const file = `<file name="b"><md5>${md5('b')}</md5><private>true</private></file>`
  t.ok(/private/.test(await reason(`<files>${file}</files>`)))
  const dataFile = { originalFileName: 't.csv', md5: md5('y') }
  t.ok(/t\.tab.*original/.test(await reason(JSON.stringify([{ label: 't.tab', dataFile }]))))
  const base64 = Buffer.from(md5('x'), 'hex').toString('base64')
  const fciv = `<FCIV><FILE_ENTRY><name>t.tab</name><MD5>${base64}</MD5></FILE_ENTRY></FCIV>`
  t.is((await outcome(source, fciv)).ok, true)
})

test('magnet links by rhash, which name no folder', { skip: lacks('rhash') }, async (t) => {
  const cwd = folder(t, { 'a b': 'alpha' })
  const damaged = folder(t, { 'a b': 'alphA' })
  for (const args of ['--sha1', '--md5 --tth']) {
    const text = execSync(`rhash --magnet ${args} 'a b'`, { cwd })
    t.alike((await outcome(cwd, text)).lines, ['match a b'], args)
    t.alike((await outcome(damaged, text)).lines, ['mismatch a b'], args)
  }
})

test('a cksum of eight digits is no CRC32, however the list is set out', async (t) => {
  const root = folder(t, { kit: '16' })
  for (const row of ['69083669 2 kit', '69083669\t2\tkit', '  69083669      2   kit'])
    t.alike((await outcome(root, `Sums follow.\n\nCRC Size Name\n${row}\n`)).lines, [
      'unchecked kit'
    ])
})

test('blanks around a name in an SFV file count, unless they are padding', async (t) => {
  const files = { k: 'plum', 'k ': 'pear', ' k': 'fig' }
  const rows = Object.entries(files).map(([name, content]) => `${name} ${crc(content)}\n`)
  const lines = async (present, text) => (await outcome(folder(t, present), text)).lines
  t.alike(await lines(files, rows.join('')), ['match  k', 'match k', 'match k '])
  t.alike(await lines({ k: 'plum' }, rows[0] + rows[1]), ['match k', 'missing k '])
  const padded = `k    ${crc('plum')}\nlong ${crc('fig')}\n`
  t.alike(await lines({ k: 'plum', long: 'fig' }, padded), ['match k', 'match long'])
  const ragged = ['a   ', 'bbb  ', 'c '].map((name) => `${name}${crc('fig')}\n`).join('')
  t.alike(await lines({ a: 'fig', bbb: 'fig', c: 'fig' }, ragged), [
    'match a',
    'match bbb',
    'match c'
  ])
})
