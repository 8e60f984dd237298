// METS, OCFL, DFXML and data packages, and the files that they lead to.
import { rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { zipSync } from 'fflate'
import { check } from '../../dist/index.js'
import { finished, outcome } from '../check/outcome.js'
import { file, folder, md5, sha256, sha512 } from '../helpers.js'
import { HAS } from '../tools.js'

/** The results of checking a folder against a catalog in it, without the rows set aside. */
async function within(root, catalog, options) {
  const { lines } = await finished(check(root, join(root, catalog), options))
  return lines.filter((line) => !line.startsWith('skipped'))
}

const sum = (content) => `CHECKSUMTYPE="MD5" CHECKSUM="${md5(content)}"`
const at = (href) => `LOCTYPE="URL" xlink:href="${href}"`
const listed = (href, content) => `<file ${sum(content)}><FLocat ${at(href)}/></file>`
const mets = (files, pointers = [], before = '') =>
  `<mets>${before}<fileSec><fileGrp>${files}</fileGrp></fileSec><structMap><div>${pointers.map((href) => `<mptr ${at(href)}/>`).join('')}</div></structMap></mets>`
const premis = (content, more = '') =>
  `<object>${more}<objectCharacteristics><fixity><messageDigestAlgorithm>sha256</messageDigestAlgorithm><messageDigest>${sha256(content)}</messageDigest></fixity></objectCharacteristics></object>`
const section = (attributes, objects) =>
  `<techMD ${attributes}><mdWrap><xmlData>${objects}</xmlData></mdWrap></techMD>`
const described = (path, id) => `<file ADMID="${id}"><FLocat xlink:href="${path}"/></file>`

test('METS: nested files, metadata and encoded hrefs', async (t) => {
  const nested = mets(listed('file://./data/%C3%A9.txt', 'e') + listed('../../top', 't'))
  const href = 'reps%2Frep+1%2FMETS.xml'
  const files = {
    'METS.xml': mets(
      listed(href, nested),
      [href, href],
      `<dmdSec><mdRef ${at('dc.xml')} ${sum('dc')}/></dmdSec>`
    ),
    'dc.xml': 'dc',
    top: 't',
    'reps/rep 1/METS.xml': nested,
    'reps/rep 1/data/é.txt': 'e'
  }
  const paths = Object.keys(files).slice(1).sort()
  t.alike(
    await within(folder(t, files), ''),
    paths.map((path) => `match ${path}`)
  )
  for (const path of paths)
    t.ok(
      (await within(folder(t, { ...files, [path]: '!' }), '')).includes(`mismatch ${path}`),
      path
    )
})

test('a catalog leads only to what is in its own folder, and never in a loop', async (t) => {
  const other = mets(listed('a', 'a'))
  for (const [href, cause, more] of [
    ['gone/METS.xml', /absent/],
    ['../other.xml', /outside/],
    ['link.xml', HAS.symlinks ? /outside/ : /absent/],
    ['METS.xml', /back to itself/],
    ['d/METS.xml', /outside/, { 'in/d/METS.xml': mets('', ['../METS.xml']) }],
    ['b.xml', /back to itself/, { 'in/b.xml': mets('', ['METS.xml']) }],
    ['a', /not METS/]
  ]) {
    const top = mets(listed('a', 'a'), [href])
    const root = folder(t, { 'other.xml': other, 'in/a': 'a', 'in/METS.xml': top, ...more })
    if (HAS.symlinks) symlinkSync('../other.xml', join(root, 'in/link.xml'))
    const run = check(join(root, 'in'), join(root, 'in/METS.xml'), { ignoreMissing: true })
    const { ok, counts, results } = await finished(run)
    const { reason } = results.find(({ status }) => status === 'unchecked')
    t.alike([ok, counts.match, cause.test(reason)], [false, 1, true], reason)
  }
  t.absent((await outcome(folder(t, { a: 'a' }), mets(listed('a', 'a'), ['b.xml']))).ok, 'a stream')
})

test("METS: which PREMIS object is a file's", async (t) => {
  const source = folder(t, { a: 'a', 'b%20c': 'b' })
  const reingested = `<amdSec ID="x">${section('STATUS="superseded" ID="old"', premis('old'))}${section('ID="new"', premis('a'))}</amdSec>`
  const later = mets(described('a', 'x') + described('b%20c', 'y')).replace(
    '</mets>',
    `${reingested}${section('ID="y"', premis('b'))}</mets>`
  )
  t.alike((await outcome(source, later)).lines, ['match a', 'match b%20c'])

  const name = (path) =>
    `<objectIdentifier><objectIdentifierValue>${path}</objectIdentifierValue></objectIdentifier>`
  const shared = section('ID="x"', premis('a', name('a')) + premis('b', name('other')))
  const { lines } = await outcome(
    source,
    mets(described('a', 'x') + described('b%20c', 'x'), [], shared)
  )
  t.alike(lines, ['match a', 'unchecked b%20c'])
})

test('METS: a volume whose files are in a zip', async (t) => {
  const zip = zipSync({ 'v1/1.txt': Buffer.from('one') })
  const groups = `<fileGrp USE="zip archive">${listed('v1.zip', zip)}</fileGrp>${listed('1.txt', 'one')}`
  const { lines } = await outcome(folder(t, { 'v1.zip': zip }), mets(groups), { archives: true })
  t.alike(lines, ['match 1.txt', 'match v1.zip'])
})

function ocflObject(fixity = md5('same')) {
  const paths = ['v1/content/a', 'v1/content/b']
  const inventory = JSON.stringify({
    digestAlgorithm: 'sha512',
    manifest: { [sha512('same').toUpperCase()]: paths },
    fixity: { md5: { [fixity]: [paths[0]] }, 'blake2b-160': { ['ab'.repeat(20)]: paths } }
  })
  const own = (folder) => ({
    [`${folder}inventory.json`]: inventory,
    [`${folder}inventory.json.sha512`]: `${sha512(inventory)} inventory.json\n`
  })
  const content = Object.fromEntries(paths.map((path) => [path, 'same']))
  return { '0=ocfl_object_1.1': 'ocfl_object_1.1\n', ...own(''), ...own('v1/'), ...content }
}

test('OCFL: the manifest, the fixity block and each digest file count', async (t) => {
  const files = ocflObject()
  const run = (root) => finished(check(root, join(root, 'inventory.json'), { strict: true }))
  const { ok, counts, notes } = await run(folder(t, files))
  t.alike([ok, counts.match], [true, 2])
  t.ok(/not validated.*blake2b-160/s.test(notes.join()))
  for (const digest of [md5('other'), '0'.repeat(32)])
    t.is((await run(folder(t, ocflObject(digest)))).counts.mismatch, 1)
  for (const path of Object.keys(files).slice(1)) {
    const root = folder(t, { ...files, [path]: files[path] + (path.endsWith('json') ? ' ' : '!') })
    t.absent((await run(root)).ok, `${path} changed`)
    if (path === 'inventory.json') continue
    rmSync(join(root, path))
    t.absent((await run(root)).ok, `${path} gone`)
  }
})

test('DFXML: pieces prove nothing, and an empty file needs no digest', async (t) => {
  const object = (name, size, rest = '') =>
    `<fileobject><filename>${name}</filename><filesize>${size}</filesize>${rest}</fileobject>`
  const run = `<byte_run><hashdigest type="md5">${md5('a')}</hashdigest></byte_run>`
  const xml = `<dfxml>${object('a', 1, run)}${object('e', 0)}${object('l', 1, '<meta_type>6</meta_type>')}${object('x', 1, '<alloc>0</alloc>')}</dfxml>`
  const { lines } = await outcome(folder(t, { a: 'a', e: '' }), xml)
  t.alike(lines, ['match e', 'skipped l', 'skipped x', 'unchecked a'])
})

test('a data package, unpacked or as a WACZ file', async (t) => {
  const listing = JSON.stringify({
    resources: [
      { path: 'archive/a.warc', bytes: 1, hash: `sha256:${sha256('a')}` },
      { path: ['b'], hashing: 'sha256', stats: { hash: sha256('b') } }
    ]
  })
  const files = {
    'archive/a.warc': 'a',
    b: 'b',
    'datapackage.json': listing,
    'datapackage-digest.json': JSON.stringify({ hash: `sha256:${sha256(listing)}` })
  }
  async function passes(changes) {
    const entries = Object.entries({ ...files, ...changes })
    const root = folder(t, Object.fromEntries(entries))
    const zip = zipSync(
      Object.fromEntries(entries.map(([path, text]) => [path, Buffer.from(text)]))
    )
    const wacz = file(t, 'site.wacz', zip)
    const options = { strict: true, archives: true }
    return [
      (await finished(check(root, root, options))).ok,
      (await finished(check(wacz, wacz, options))).ok
    ]
  }
  t.alike(await passes({}), [true, true])
  for (const changes of [{ b: 'B' }, { 'datapackage.json': `${listing} ` }, { more: 'x' }])
    t.alike(await passes(changes), [false, false], Object.keys(changes)[0])

  const parts = JSON.stringify({ resources: [{ path: ['b', 'c'], hash: md5('bc') }] })
  t.is((await outcome(folder(t, { b: 'b', c: 'c' }), parts)).counts.unchecked, 2)
})

test('a remote file is looked for under the name that a download gives it', async (t) => {
  const xml = mets(listed('https://example.org/files/a%20b?download=1', 'a'))
  t.is((await outcome(folder(t, { 'a b': 'a' }), xml)).counts.match, 1)
})

test('METS: the highest composition level describes the stored file', async (t) => {
  const level = (number, content) =>
    premis(content, '')
      .replace(/<\/?object>/g, '')
      .replace('<fixity>', `<compositionLevel>${number}</compositionLevel>$&`)
  const object = section('ID="x"', `<object>${level(0, 'unpacked')}${level(1, 'packed')}</object>`)
  const xml = mets(described('a', 'x'), [], object)
  t.alike((await outcome(folder(t, { a: 'packed' }), xml)).lines, ['match a'])
})

test('METS: a pointer to another package is set aside', async (t) => {
  for (const place of [
    'LOCTYPE="HANDLE" xlink:href="1234/56"',
    'LOCTYPE="OTHER" OTHERLOCTYPE="UUID" xlink:href="11-22"',
    at('https://example.org/parent/METS.xml'),
    at('oai:example.org:7'),
    at('ITEM@1234-56.zip')
  ]) {
    const text = mets(listed('a', 'a')).replace('<div>', `<div><mptr ${place}/>`)
    t.alike(await within(folder(t, { a: 'a', 'METS.xml': text }), ''), ['match a'], place)
  }
})

test("METS: a div's fixity is its only file's, or that of the file it names", async (t) => {
  const files = ['a', 'b', 'c'].map((id) => `<file ID="${id}"><FLocat xlink:href="${id}"/></file>`)
  const sections =
    section('ID="one"', premis('a')) +
    section('ID="two"', premis('b', '<originalName>b</originalName>'))
  const divs =
    '<div ADMID="one"><div><fptr><area FILEID="a"/></fptr></div></div>' +
    '<div ADMID="two"><fptr FILEID="b"/><fptr FILEID="c"/></div>'
  const text = mets(files.join(''), [], sections).replace('<div>', `<div>${divs}`)
  const root = folder(t, { a: 'rotten', b: 'b', c: 'b', 'METS.xml': text })
  t.alike(await within(root, ''), ['match b', 'mismatch a', 'unchecked c'])
})

test("OCFL: the content must agree with each version's inventory", async (t) => {
  const inventory = (at, digestAlgorithm, manifest) => {
    const text = JSON.stringify({ manifest, digestAlgorithm })
    const digest = { sha256, sha512 }[digestAlgorithm](text)
    const path = `${at}inventory.json`
    return { [path]: text, [`${path}.${digestAlgorithm}`]: `${digest} inventory.json` }
  }
  const path = 'v1/content/a'
  const object = (...earlier) =>
    folder(t, {
      '0=ocfl_object_1.1': '',
      [path]: 'now',
      ...inventory('', 'sha512', { [sha512('now')]: [path] }),
      ...inventory('v1/', ...earlier)
    })
  for (const [expected, ...earlier] of [
    [[], 'sha512', { [sha512('now').toUpperCase()]: [path] }],
    [[`mismatch ${path}`], 'sha512', { [sha512('then')]: [path] }],
    [[`mismatch ${path}`], 'sha256', { [sha256('then')]: [path] }],
    [['unchecked v1/content/b'], 'sha512', { [sha512('b')]: ['v1/content/b'] }]
  ])
    t.alike(await within(object(...earlier), ''), [`match ${path}`, ...expected])
})
