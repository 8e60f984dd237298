import { join } from 'node:path'
import test from 'brittle'
import { check } from '../../dist/index.js'
import { finished, outcome } from '../check/outcome.js'
import { fails, folder, md5, sha1, sha512 } from '../helpers.js'

const BASE58 = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz'

function c4(content) {
  let digits = ''
  for (let rest = BigInt(`0x${sha512(content)}`); rest > 0n; rest /= 58n)
    digits = BASE58[Number(rest % 58n)] + digits
  return `c4${digits.padStart(88, '1')}`
}

const hash = (path, content, action = 'original', more = '') =>
  `<hash><path size="${content.length}">${path}</path><md5 action="${action}">${md5(content)}</md5>${more}</hash>`
const was = (path) => `<previousPath>${path}</previousPath>`
const pointer = (tag, path, text) => `<${tag}><path>${path}</path><c4>${c4(text)}</c4></${tag}>`
const generation = (hashes, references = '') =>
  `<hashlist version="2.0" xmlns="urn:ASC:MHL:v2.0"><hashes>${hashes}</hashes><references>${references}</references></hashlist>`

/** The files of a history of the folder `root`. */
function history(root, ...generations) {
  const chain = generations.map((text, index) => pointer('hashlist', `${index + 1}.mhl`, text))
  return Object.fromEntries([
    ...generations.map((text, index) => [`${root}ascmhl/${index + 1}.mhl`, text]),
    [`${root}ascmhl/ascmhl_chain.xml`, `<ascmhldirectory>${chain.join('')}</ascmhldirectory>`]
  ])
}

async function lines(t, files, catalog = 'ascmhl') {
  const root = folder(t, files)
  const { lines } = await finished(check(root, join(root, catalog)))
  return lines.filter((line) => !line.startsWith('skipped'))
}

test('the reference is the first original, however the history is given', async (t) => {
  const failed = generation(
    hash('a', 'rotten', 'failed', `<sha1 action="original">${sha1('rotten')}</sha1>`)
  )
  const files = history('', generation(hash('a', 'good')), failed, generation(hash('a', 'rotten')))
  for (const catalog of ['', 'ascmhl', 'ascmhl/ascmhl_chain.xml', 'ascmhl/2.mhl', 'ascmhl/3.mhl']) {
    t.alike(await lines(t, { ...files, a: 'rotten' }, catalog), ['mismatch a'], catalog)
    t.alike(await lines(t, { ...files, a: 'good' }, catalog), ['match a'], catalog)
  }
  t.alike((await outcome(folder(t, { a: 'rotten' }), failed)).lines, ['unchecked a'], 'alone')
})

test('renamed files and folders keep their originals', async (t) => {
  const first = generation(hash('a', '1') + hash('b', '2') + hash('c', '3') + hash('d/e', '4'))
  const swapped = hash('b', '1', 'original', was('a')) + hash('a', '2', 'original', was('b'))
  const reused = hash('c', 'new') + hash('z', 'X', 'original', was('c'))
  const second = generation(
    `${swapped}${reused}<directoryhash><path>f</path>${was('d')}</directoryhash>`
  )
  const files = { ...history('', first, second), a: '2', b: '1', c: 'new', z: 'X', 'f/e': '4' }
  t.alike(await lines(t, files), ['match a', 'match b', 'match c', 'match f/e', 'mismatch z'])
})

test('nested histories are followed, and every C4 id counts', async (t) => {
  const inner = generation(hash('clip', 'film'))
  const outer = generation(hash('a', 'a'), pointer('hashlistreference', 'card/ascmhl/1.mhl', inner))
  const files = { ...history('', outer), ...history('card/', inner), a: 'a', 'card/clip': 'film' }
  for (const catalog of ['ascmhl', 'ascmhl/1.mhl']) {
    t.alike(await lines(t, files, catalog), ['match a', 'match card/clip'])
    for (const path of ['ascmhl/1.mhl', 'card/ascmhl/1.mhl']) {
      const changed = await lines(t, { ...files, [path]: `${files[path]}\n` }, catalog)
      t.ok(changed.includes(`unchecked ${path}`), `${path} changed`)
    }
  }
  const { 'card/ascmhl/1.mhl': lost, ...rest } = files
  t.ok((await lines(t, rest)).includes('unchecked card/ascmhl/1.mhl'))
  const resealed = {
    ...files,
    ...history('card/', lost.replace(md5('film'), md5('fake'))),
    'card/clip': 'fake'
  }
  t.ok((await lines(t, resealed)).includes('unchecked card/ascmhl/1.mhl'), 'its parent has its id')
  t.ok((await lines(t, { ...files, 'ascmhl/2.mhl': outer })).includes('unchecked ascmhl/2.mhl'))

  const upward = generation(hash('a', 'a'), pointer('hashlistreference', '../ascmhl/1.mhl', inner))
  t.ok((await lines(t, { ...history('', upward), a: 'a' })).includes('unchecked ../ascmhl/1.mhl'))
  const error = await fails(t, 'IO_ERROR', lines(t, { 'ascmhl/1.mhl': outer }))
  t.ok(error.path.endsWith('ascmhl_chain.xml'))
})

test('the spellings of digests', async (t) => {
  const source = folder(t, { empty: '' })
  const status = async (digest) => {
    const list = `<hashlist version="1.1"><hash><file>empty</file><size>0</size>${digest}</hash></hashlist>`
    return (await outcome(source, list)).results[0].status
  }
  // xxHash's published digests of no bytes are 02cc5d05 and ef46db3751d8e999.
  t.is(await status(`<xxhash>${0x02cc5d05}</xxhash>`), 'match')
  t.is(await status('<xxhash64be>ef46db3751d8e999</xxhash64be>'), 'match')
  t.is(await status('<xxhash64>99e9d85137db46ef</xxhash64>'), 'match')
  t.is(await status('<xxhash64>ef46db3751d8e999</xxhash64>'), 'mismatch')
  t.is(await status(`<c4>${c4('')}</c4>`), 'match')
  t.is(await status(`<c4>c4${'z'.repeat(88)}</c4>`), 'unchecked')
  t.is(await status('<null/>'), 'unchecked')
})

test('version 1 may refer to another list', async (t) => {
  const list = (path, content, more = '') =>
    `<hashlist version="1.1"><hash ${more}><file>${path}</file><md5>${md5(content)}</md5></hash></hashlist>`
  const inner = list('a', 'a')
  const files = {
    'top.mhl': list('d/in.mhl', inner, 'referencehhashlist="true"'),
    'd/in.mhl': inner
  }
  t.alike(await lines(t, { ...files, 'd/a': 'A' }, 'top.mhl'), ['match d/in.mhl', 'mismatch d/a'])
})

test("the latest generation's ignore patterns hold in its folder", async (t) => {
  const ignoring = (text, ...patterns) =>
    text.replace(
      '<hashes>',
      `<ignore><pattern>${patterns.join('</pattern><pattern>')}</pattern></ignore>$&`
    )
  const inner = ignoring(generation(hash('clip', 'film')), '/notes')
  const first = generation(hash('a', 'a') + hash('old.tmp', 'gone'))
  const reference = pointer('hashlistreference', 'card/ascmhl/1.mhl', inner)
  const second = ignoring(generation(hash('kept.tmp', 'k'), reference), '*.tmp', 'cache/')
  const ignored = { 'card/notes': '', 'card/x.tmp': '', 'd/cache/y': '' }
  const others = { a: 'a', 'card/clip': 'film', 'kept.tmp': '!', notes: '', 'X.TMP': '' }
  const histories = { ...history('', first, second), ...history('card/', inner) }
  t.alike(await lines(t, { ...histories, ...ignored, ...others }), [
    'extra X.TMP',
    'extra notes',
    'match a',
    'match card/clip',
    'mismatch kept.tmp'
  ])
})
