// The addresses of single files, collections and share links, at the services that have records.
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { fileRows } from '../../dist/catalog/formats/services/dataverse.js'
import { check, readCatalog } from '../../dist/index.js'
import { all, fails, file, md5, SEED, statuses } from '../helpers.js'
import { downloaded, page, pages, redirect, refusal, send, site, status } from './sites.js'

const dataFile = (id, content, more) => ({
  id,
  filesize: content.length,
  checksum: { type: 'MD5', value: md5(content) },
  ...more
})

test('one file of Dataverse', async (t) => {
  const notes = { data: { label: 'notes.txt', dataFile: dataFile(4, 'notes') } }
  const checksum = { type: 'MD5', value: 'Not available in Dataverse' }
  const routes = {
    '/file.xhtml': page,
    '/api/files/4/': notes,
    '/api/files/:persistentId/': notes,
    '/api/access/datafile/4': 'notes',
    '/api/v1/access/datafile/4': 'notes',
    '/api/files/5/': { data: { label: 'far', dataFile: dataFile(5, 'far', { checksum }) } },
    '/api/access/datafile/5': 'far',
    '/api/access/datafile/6': 'older site'
  }
  const { origin, seen } = await pages(t, routes)
  const target = { type: 'URL', data: { value: `${origin}/citation?persistentId=doi:10.5072/F` } }
  const resolver = await pages(t, { '/api/handles/10.5072/F': { values: [target] } })
  const options = { doiResolver: resolver.origin }
  const link = `${origin}/api/access/datafile/4`
  const versioned = link.replace('/api/', '/api/v1/')
  for (const address of [
    `${origin}/file.xhtml?fileId=4&version=2.0`,
    link,
    versioned,
    'doi:10.5072/F'
  ]) {
    const { brief, out } = await downloaded(t, address, options)
    t.alike(brief, { 'notes.txt': 'written' }, address)
    t.alike(await statuses(check(join(out, 'notes.txt'), address, options)), {
      'notes.txt': 'match'
    })
  }
  t.alike((await downloaded(t, `${origin}/file.xhtml?fileId=5`)).brief, { far: 'unchecked' })
  await fails(t, 'NOT_FOUND', downloaded(t, `${origin}/file.xhtml?fileId=6`))
  t.alike((await downloaded(t, `${origin}/api/access/datafile/6`)).files, { 6: 'older site' })
  t.alike((await downloaded(t, `${link}?imageThumb=true`)).brief, { 4: 'unchecked' })

  seen.length = 0
  await downloaded(t, `${link}?key=secret`)
  t.alike(
    seen.map(({ url }) => url.endsWith('key=secret')),
    [true, true]
  )

  routes['/api/access/datafile/4'] = 'n0tes'
  t.alike((await downloaded(t, link)).brief, { 'notes.txt': 'HASH_MISMATCH' })
  routes['/api/access/datafile/4'] = refusal(400, { message: 'Guestbook 9 wants a response.' })
  const [{ error }] = (await downloaded(t, link)).results
  t.alike([error.code, /browser.*"Guestbook 9 wants/.test(error.reason)], ['ACCESS_DENIED', true])
})

test('tables that were uploaded to Dataverse under one name', async (t) => {
  const table = (id, label, originalFileName) => ({
    label,
    dataFile: dataFile(id, `t${id}`, { originalFileName, originalFileSize: 2 })
  })
  const files = [
    table(1, 'may.tab', 'data.csv'),
    table(2, 'june.tab', 'data.csv'),
    table(3, 'x.tab', 'alone.csv'),
    { label: 'june.csv', dataFile: dataFile(4, 't4') }
  ]
  const dataset = { data: { latestVersion: { files } } }
  const { origin } = await site(t, (request, response, path) =>
    send(request, response, path.includes('access') ? `t${path.at(-1)}` : JSON.stringify(dataset))
  )
  const got = await downloaded(t, `${origin}/api/datasets/1`)
  t.alike(got.files, { '2_june.csv': 't2', 'alone.csv': 't3', 'june.csv': 't4', 'may.csv': 't1' })
  for (const catalog of [
    `${origin}/api/datasets/1`,
    file(t, 'saved.json', JSON.stringify(dataset))
  ])
    t.alike(Object.values(await statuses(check(got.out, catalog))), Array(4).fill('match'))

  const [label, upload] = [
    ['a.tab', 'b.tab', 'c.tab', 'a.csv', 'b'],
    ['a.csv', 'b.csv', undefined]
  ]
  const pair = fc.tuple(fc.constantFrom(...label), fc.constantFrom(...upload))
  const namesOf = (items) => fileRows(items).map(({ path }) => path)
  const areApart = fc.property(fc.uniqueArray(pair, { selector: ([label]) => label }), (pairs) => {
    const items = pairs.map((names, id) => table(id, ...names))
    const names = namesOf(items)
    const backwards = namesOf(items.toReversed()).reverse()
    return new Set(names).size === items.length && names.join() === backwards.join()
  })
  t.execution(() => fc.assert(areApart, { seed: SEED, numRuns: 300 }))
})

const invenioFile = (key, more) => ({ key, size: 1, checksum: `md5:${md5(key)}`, ...more })

test("a share link's token goes to its own site alone, and into no row or message", async (t) => {
  const store = await pages(t, { '/b': 'b' })
  const routes = {
    '/api/records/7': {
      id: 7,
      files: { entries: [invenioFile('a'), invenioFile('b'), invenioFile('c')] }
    },
    '/api/records/7/files/a/content': 'a',
    '/api/records/7/files/b/content': redirect(`${store.origin}/b?token=secret`),
    '/api/records/7/files/c/content': refusal(403, { message: 'secret has expired' }),
    '/api/records/8/draft': { id: 8, files: { enabled: true } },
    '/api/records/8/draft/files': { entries: [invenioFile('d')] },
    '/api/records/8/draft/files/d/content': 'd'
  }
  const guarded = (answer) => (request, response, _, query) => {
    if (query.get('token') !== 'secret') return status(403)(request, response)
    if (typeof answer === 'function') return answer(request, response)
    send(request, response, typeof answer === 'string' ? answer : JSON.stringify(answer))
  }
  const { origin } = await pages(
    t,
    Object.fromEntries(Object.entries(routes).map(([path, answer]) => [path, guarded(answer)]))
  )
  const address = `${origin}/records/7?preview=1&token=secret`
  const { brief, results, notes } = await downloaded(t, address)
  t.alike(brief, { a: 'written', b: 'written', c: 'ACCESS_DENIED' })
  t.ok(results[2].reason.endsWith('"*** has expired"'))
  const rows = await all(readCatalog(address))
  t.absent(JSON.stringify([results, notes, rows, store.seen]).includes('secret'))
  t.alike((await downloaded(t, `${origin}/records/7/files/a?token=secret`)).files, { a: 'a' })
  t.alike((await downloaded(t, `${origin}/records/8?preview=1&token=secret`)).files, { d: 'd' })
})

test("an older Invenio site's own links", async (t) => {
  const routes = { '/api/files/x/a': 'a', '/api/records/2/files/a/content': 'a' }
  const { origin } = await pages(t, routes)
  const linked = (path) => [invenioFile('a', { bucket: 'x', links: { self: origin + path } })]
  Object.assign(routes, {
    '/api/records/1': { id: 1, files: linked('/api/files/x/a?token=secret') },
    '/api/records/2': { id: 2, files: linked('/api/files/dead/a') },
    '/api/records/3': { id: 3, metadata: {}, links: { files: `${origin}/api/files/x` } },
    '/api/files/x': { contents: linked('/api/files/x/a') }
  })
  for (const path of ['1', '1/files/a', '2', '3'])
    t.alike((await downloaded(t, `${origin}/record/${path}`)).brief, { a: 'written' }, path)
  t.is((await all(readCatalog(`${origin}/record/1`)))[0].urls[0], `${origin}/api/files/x/a`)
})

test('a page that shows one file, and a collection', async (t) => {
  const routes = {
    '/download/item/d/a b': 'd/a b',
    '/download/item/c': 'c',
    '/download/all/c': 'c'
  }
  const { origin } = await pages(t, routes)
  const files = ['d/a b', 'c'].map((name, id) => ({
    id,
    name,
    md5: md5(name),
    computed_md5: md5(name),
    download_url: `${origin}/download/item/${name}`
  }))
  Object.assign(routes, {
    '/metadata/item': { files },
    '/metadata/all': { files: files.slice(1), metadata: { mediatype: 'collection' } },
    '/metadata/sick': { error: 'the item is being moved' },
    '/v2/articles/5000': { id: 5000 },
    '/v2/articles/5000/files': files
  })
  for (const path of ['details/item/d/a+b', 'details/item/d/a%20b', 'articles/x/5000?file=0'])
    t.alike((await downloaded(t, `${origin}/${path}`)).brief, { 'a b': 'written' }, path)
  await fails(t, 'NOT_FOUND', downloaded(t, `${origin}/articles/x/5000?file=9`))
  const book = await downloaded(t, `${origin}/details/item/page/n5/mode/2up`)
  t.alike([book.results.length, /all of the item/.test(book.notes[0])], [2, true])

  const { message } = await fails(t, 'UNSUPPORTED', downloaded(t, `${origin}/details/all`))
  t.ok(/items were not taken/.test(message))
  const own = await downloaded(t, `${origin}/download/all`)
  t.alike([own.files, /items were not taken/.test(own.notes[0])], [{ c: 'c' }, true])
  const sick = await fails(t, 'INVALID_CATALOG', downloaded(t, `${origin}/details/sick`))
  t.ok(sick.message.endsWith('"the item is being moved"'))
})
