import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import test from 'brittle'
import { readCatalog } from '../../dist/index.js'
import { all, fails, file, md5, MiB, noise, sha1, sha256, sha512 } from '../helpers.js'
import { A, B, CATALOGS, signed, workbook } from './samples.js'

const read = (content, options) => all(readCatalog(Readable.from([Buffer.from(content)]), options))
const facts = (rows) =>
  rows.filter((row) => !row.skipped).map(({ path, size, hashes }) => ({ path, size, hashes }))

function expected(fields) {
  const names = fields.split(' ').filter((name) => name !== 'size')
  return [A, B].map((f) => ({
    path: f.path,
    size: fields.includes('size') ? f.size : undefined,
    hashes: Object.fromEntries(names.map((name) => [name.replace('sha256', 'sha2-256'), f[name]]))
  }))
}

const SAVED = {
  'as it is': (text) => text,
  'BOM and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16 BE, unmarked': (text) => Buffer.from(text, 'utf16le').swap16(),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
  gzip: (text) => gzipSync(text),
  'blank lines around': (text) => `\n\n${text}\n\n`
}

for (const [name, [text, fields, setAside = 0]] of Object.entries(CATALOGS)) {
  test(`reads ${name}, however it was saved`, async (t) => {
    for (const [form, save] of Object.entries(SAVED)) {
      const rows = await read(save(text))
      t.alike([facts(rows), rows.length], [expected(fields), 2 + setAside], form)
    }
    const trickle = Readable.from(
      [...Buffer.from(`${' '.repeat(600)}\n${text}`)].map((byte) => Buffer.of(byte))
    )
    t.alike(facts(await all(readCatalog(trickle))), expected(fields), 'a byte at a time')
  })

  test(`a cut-off digest in ${name} is malformed`, async (t) => {
    const digest = Object.values(expected(fields)[1].hashes)[0].slice(0, 50)
    const at = text.toLowerCase().indexOf(digest)
    const rows = await read(text.slice(0, at + digest.length - 3) + text.slice(at + digest.length))
    t.is(rows.filter((row) => row.malformed).length, 1)
  })
}

test('reads xlsx, from a file and from a stream', async (t) => {
  t.alike(facts(await all(readCatalog(file(t, 'x', workbook())))), expected('size md5'))
  t.alike(facts(await read(workbook())), expected('size md5'))
  await fails(t, 'INVALID_CATALOG', read(workbook().subarray(0, 300)))
})

test('awkward names', async (t) => {
  const names = [
    'new\nline',
    'back\\slash',
    ' leading',
    md5('name'),
    `${md5('name')}  x`,
    '12345678',
    'a (b) = c'
  ]
  const lines = [
    `\\${A.md5}  new\\nline`,
    `\\${A.md5}  back\\\\slash`,
    ...names.slice(2).map((name) => `${A.md5}  ${name}`)
  ]
  t.alike(
    (await read(lines.join('\n'))).map(({ path }) => path),
    names
  )
  t.alike(facts(await read(`; sfv\n${md5('name')} 12345678\n`)), [
    { path: md5('name'), size: undefined, hashes: { crc32: '12345678' } }
  ])
  const [quoted, stray] = await read(`md5,name\n${A.md5},"a,\n""b"""\n${B.md5},x,y\n`)
  t.alike([quoted.path, stray.line, typeof stray.malformed], ['a,\n"b"', 4, 'string'])
})

test("the file's name and --hash decide an unlabelled digest", async (t) => {
  const line = `${sha256('x')}  x\n`
  const algorithm = async (text, options) => Object.keys((await read(text, options))[0].hashes)[0]
  t.is(await algorithm(line, { name: 'B3SUMS' }), 'blake3')
  t.is(await algorithm(line, { name: 'SHA3-256SUMS.txt.asc' }), 'sha3-256')
  t.is(await algorithm(line, { name: 'SHA256SUMS', hashes: ['keccak256'] }), 'keccak-256')
  t.is(await algorithm(`${sha512('x')}  x`, { name: 'x.b2' }), 'blake2b-512')
  t.ok((await read(line))[0].alternatives.includes('blake2s-256'))
  t.alike(facts(await read(`${sha256('x')}\n`, { name: 'dl/file.iso.sha256' })), [
    { path: 'file.iso', size: undefined, hashes: { 'sha2-256': sha256('x') } }
  ])
})

test('a digest that is cut to the length of another algorithm is still malformed', async (t) => {
  const damaged = async (text, options) =>
    (await read(text, options)).flatMap(({ malformed, line }) => (malformed ? line : []))
  const good = `${A.sha256}  a\n${B.sha256}  b\n`
  t.alike(await damaged(`${good}${sha256('c').slice(0, 40)}  c\n`), [3])
  t.alike(await damaged(sha256('c').slice(0, 32), { name: 'c.sha256' }), [1])
  t.alike(
    await damaged(
      `${good}abc  c\nSHA256 (d\n${sha256('c').replace(/^./, 'g')}  e\n${sha256('c').slice(0, 21)}`
    ),
    [3, 4, 5, 6]
  )
  t.alike(await damaged(`Release notes\n\nMD5:\n${A.md5}  a\n\nSHA256:\n${good}`), [])
})

test('says that a signature was not checked, and refuses a wrapper that is not whole', async (t) => {
  const notes = []
  const message = signed(`${A.md5}  a\n`)
  await read(message, { onNote: (note) => notes.push(note) })
  t.ok(/signature was not checked/.test(notes.join()))
  await fails(t, 'INVALID_CATALOG', read(message.slice(0, 100)))
  await fails(t, 'INVALID_CATALOG', read(message + message))
})

test("a table's columns can be named or numbered", async (t) => {
  const table = `Where,Tag\na.txt,${A.md5}\n`
  t.ok(/--path-column/.test((await fails(t, 'INVALID_CATALOG', read(table))).message))
  const one = [{ path: 'a.txt', size: undefined, hashes: { md5: A.md5 } }]
  t.alike(facts(await read(table, { columns: { path: 'where', hash: 'Tag' } })), one)
  t.alike(facts(await read(table, { columns: { path: '1', hash: '2' } })), one)
  t.alike(facts(await read(`${A.md5};a.txt\n`, { columns: { path: '2', hash: '1' } })), one)
})

test('the encoding can be named', async (t) => {
  t.is((await read(Buffer.from(`${A.md5}  \x82`, 'latin1'), { encoding: 'cp437' }))[0].path, 'é')
})

test('the format can be named', async (t) => {
  t.is((await read('12345678 12345679\n', { format: 'sfv' }))[0].path, '12345678')
  await fails(t, 'INVALID_ARGUMENT', read('a', { format: 'nonsense' }))
})

test("the Internet Archive's derivatives can be skipped", async (t) => {
  const item = CATALOGS['ia xml'][0].replace('original', 'derivative')
  t.alike(
    facts(await read(item, { originals: true })).map(({ path }) => path),
    [B.path]
  )
})

test("only the Internet Archive's row for the catalog itself is skipped", async (t) => {
  const self = `<files><file name="x_files.xml"><size>1</size><sha1>${sha1('')}</sha1></file><file name="y_files.xml"><size>1</size><sha1>${sha1('')}</sha1></file></files>`
  t.alike(
    facts(await read(self, { name: 'x_files.xml' })).map(({ path }) => path),
    ['y_files.xml']
  )
})

test('an empty, unknown or truncated file is refused with its cause', async (t) => {
  const cases = [
    ['', /empty/],
    ['Just some words.\n', /text, in no catalog format/],
    [noise(5000), /binary/],
    ['<!DOCTYPE html><html><body>404', /web page/],
    ['{"a": 1}', /JSON/],
    ['path,md5\n', /no file with a digest/],
    [gzipSync(CATALOGS.gnu[0]).subarray(0, 40), /gzip/],
    [CATALOGS['ia xml'][0].slice(0, -20), /XML is damaged/],
    [CATALOGS.rclone[0].slice(0, -2), /cut short/],
    [CATALOGS.clrmamepro[0].slice(0, -2), /never ends/],
    [`path,md5\n"a,${A.md5}\n`, /line 2/]
  ]
  for (const [content, cause] of cases)
    t.ok(cause.test((await fails(t, 'INVALID_CATALOG', read(content))).message), `${cause}`)
})

test('limits are kept', async (t) => {
  const line = `${A.md5}  a\n`
  await fails(t, 'LIMIT_EXCEEDED', read(line + 'x'.repeat(2 * MiB)))
  await fails(t, 'LIMIT_EXCEEDED', read(`path,md5\na,${A.md5}\n${','.repeat(3 * MiB)}`))
  await fails(t, 'LIMIT_EXCEEDED', read(`<files>${'<a>'.repeat(100)}`))
  await fails(t, 'LIMIT_EXCEEDED', read(`{"checksum": "", "a": ${'['.repeat(100)}`))
  await fails(t, 'LIMIT_EXCEEDED', read(gzipSync(line + `#${' '.repeat(60_000)}\n`.repeat(700))))
})

test('no XML entity is expanded', async (t) => {
  const entity = `<!DOCTYPE files [<!ENTITY e SYSTEM "${file(t, 'secret', 'x')}">]><files><file name="&e;"><md5>${A.md5}</md5></file></files>`
  await fails(t, 'INVALID_CATALOG', read(entity))
})

test("a table's sizes may have separators and units, and rounded ones are left out", async (t) => {
  const sizes = ['1,234', '1 234 bytes', '1.234,00', '1.2 MB', 'large']
  const rows = await read(
    `path,size,md5\n${sizes.map((size) => `a,"${size}",${A.md5}\n`).join('')}`
  )
  t.alike(
    rows.map(({ size, malformed }) => (malformed ? 'malformed' : size)),
    [1234, 1234, 1234, undefined, 'malformed']
  )
})

test("mtree's /unset takes a default away", async (t) => {
  const rows = await read(
    `#mtree\n/set type=file size=1\na md5=${A.md5}\n/unset size\nb md5=${B.md5}\n`
  )
  t.alike(
    rows.map(({ size }) => size),
    [1, undefined]
  )
})

test('a guess stays a guess in JSON lines, and a METS checksum without a type is one', async (t) => {
  const line = JSON.stringify({ path: 'a', hashes: { 'sha2-256': A.sha256 }, guessed: true })
  const mets = `<mets><file CHECKSUM="${A.sha256}"><FLocat href="a"/></file></mets>`
  for (const text of [line, mets]) {
    const [{ hashes, alternatives }] = await read(text)
    t.alike([hashes, alternatives.includes('blake3')], [{ 'sha2-256': A.sha256 }, true])
  }
})
