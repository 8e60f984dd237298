import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { repair, verifyStore } from '../../dist/index.js'
import {
  all,
  blake,
  claimOf,
  folder,
  metadataOnly,
  MiB,
  noise,
  setup,
  sha1,
  until
} from '../helpers.js'
import { inPlace, rotFile, verdicts } from '../in-place/folders.js'
import { BROWSER, rotBlock, served, site, targetsIn, textOf } from './sites.js'

const LARGE = noise(MiB)

const marksIn = ({ text }) =>
  Object.fromEntries(
    [...text.matchAll(/<bdi>([^<]*)<\/bdi><\/a> <b [^>]*>([^<]*)/g)].map((match) => match.slice(1))
  )

/** What the page's script is told of each copy of some content. */
async function matches(get, content) {
  const { files } = JSON.parse((await get(`matches?blake2b-256=${blake(content)}`)).text)
  return Object.fromEntries(files.map(({ path, fault, isIntact }) => [path, fault ?? isIntact]))
}

test('what verify has found is marked, listed and explained, until it is mended', async (t) => {
  const files = { 'd/rots': LARGE, 'd/edited': 'edited', 'd/goes': 'goes', 'd/stays': 'stays' }
  const { store, source } = await inPlace(t, files)
  const { get } = await served(t, store, { about: 'Write to us.' })
  const sound = readFileSync(join(source, 'd/rots'))
  rotFile(join(source, 'd/rots'))
  writeFileSync(join(source, 'd/edited'), 'longer now')
  rmSync(join(source, 'd/goes'))
  t.alike(marksIn(await get('files/d/')), {})

  await verdicts(store)
  const marks = { edited: 'changed', goes: 'missing', rots: 'damaged' }
  t.alike(marksIn(await get('files/d/')), marks)
  t.alike(marksIn(await get('find?q=d/')), marks)
  await until(async () => targetsIn(await get(''))['3 files failed'])
  t.alike(marksIn(await get(targetsIn(await get(''))['3 files failed'])), marks)
  const offered = targetsIn(await get('files/', BROWSER))
  t.absent(Object.values(offered).some((href) => href.includes('zip/')))
  t.alike(marksIn(await get(offered['3 files cannot be sent'].slice(3))), marks)

  for (const [name, mark] of Object.entries(marks)) {
    const page = await get(`files/d/${name}`, BROWSER)
    t.ok(page.status >= 500 && textOf(page).includes(`A file is ${mark}\n/d/${name}`), name)
    t.alike([targetsIn(page)['the keeper'], page.text.includes(source)], ['../../#about', false])
    t.alike(await matches(get, files[`d/${name}`]), { [`/d/${name}`]: mark })
  }
  t.ok((await get('zip/d')).text.startsWith('/d/edited: '))

  writeFileSync(join(source, 'd/rots'), sound)
  t.alike(await matches(get, LARGE), { '/d/rots': true })
  writeFileSync(join(source, 'd/goes'), 'goes')
  t.alike(marksIn(await get('files/d/')), { edited: 'changed', goes: 'missing' })
  await verdicts(store)
  t.alike(marksIn(await get('files/d/')), { edited: 'changed' })
})

test('a mark goes by the latest read, verification or repair of that very file', async (t) => {
  const files = { a: 'first', b: 'second', c: 'third', d: 'fourth' }
  const { store, source } = await inPlace(t, files)
  const { get } = await served(t, store)
  for (const name of 'abc') rotFile(join(source, name))
  await all(verifyStore(store, { path: '/a' }))
  for (const name of 'bc') await get(`files/${name}`)
  await all(verifyStore(store, { path: '/d' }))
  t.alike(marksIn(await get('files/')), { a: 'damaged', b: 'damaged', c: 'damaged' })

  rotFile(join(source, 'c'))
  await all(verifyStore(store, { path: '/c' }))
  t.alike(marksIn(await get('files/')), { a: 'damaged', b: 'damaged' })
  await all(repair(store, { from: [folder(t, files)] }))
  t.alike(marksIn(await get('files/')), {})
  t.ok(targetsIn(await get('files/'))['Download this folder as a zip'])
  rotFile(join(source, 'a'))
  await all(verifyStore(store))
  t.alike(marksIn(await get('files/')), { a: 'damaged' })
})

test('a copy is read before a visitor is told that it is here', async (t) => {
  const { drive, plain, get, damaged } = await site(t, { '/a': LARGE })
  t.alike(await matches(get, LARGE), { '/a': true })
  await rotBlock(plain, '/a', 15)
  t.alike([await matches(get, LARGE), damaged], [{ '/a': 'damaged' }, ['/a']])
  t.alike(marksIn(await get('files/')), { a: 'damaged' })
  await drive.put('/b', LARGE)
  t.alike(await matches(get, LARGE), { '/b': true, '/a': 'damaged' })
  await drive.symlink('/link', 'a')
  const page = textOf(await get('files/link', BROWSER))
  t.alike([page.includes('/link'), page.includes('/a')], [true, false], 'no target is shown')
})

test('content that is not held is marked, and has not failed', async (t) => {
  const { drive } = await metadataOnly(t, (await setup(t, { files: { '/a': 'abc' } })).drive)
  const { get } = await served(t, drive)
  for (const path of ['files/', 'faults/'])
    t.alike(marksIn(await get(path)), { a: 'not held here' })
  t.alike(marksIn(await get('faults/?failed')), {})
  t.alike(await matches(get, 'abc'), { '/a': 'not held here' })
  t.is((await get('zip/')).status, 503)
})

test('a hash leads to an intact copy, whichever are damaged', async (t) => {
  for (const content of [noise(200_000), LARGE]) {
    for (const sound of 'abc') {
      const { plain, get } = await site(t, { '/a': content, '/b': content, '/c': content })
      for (const [at, name] of [...'abc'].entries())
        if (name !== sound) await rotBlock(plain, `/${name}`, at)
      const path = `hash/sha1/${sha1(content)}`
      const part = await get(path, { range: 'bytes=9-' })
      t.ok(part.isWhole && part.bytes.equals(content.subarray(9)))
      t.ok((await get(path)).bytes.equals(content))
    }
  }
})

test('a copy goes on from another only if the whole is right', async (t) => {
  const { plain, get } = await site(t, {})
  for (const [at, path] of ['/a', '/b'].entries()) {
    await plain.put(path, noise(MiB, 1), { metadata: claimOf(LARGE) })
    await rotBlock(plain, path, 4 + at * 4)
  }
  await plain.put('/c', noise(MiB, 2), { metadata: claimOf(LARGE) })
  const { status, isWhole } = await get(`hash/sha1/${sha1(LARGE)}`)
  t.absent(status === 200 && isWhole)
})
