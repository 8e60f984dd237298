import { readdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import test from 'brittle'
import { check, readCatalog } from '../../dist/index.js'
import { all, cli, fails, folder, md5, sha1, statuses } from '../helpers.js'
import { downloaded, page, pages, redirect, send, status } from './sites.js'

const archiveRow = (name, content, more) => ({
  name,
  source: 'original',
  size: `${content.length}`,
  mtime: '1500000000',
  md5: md5(content),
  ...more
})
const zenodoRow = (key, content) => ({ key, size: content.length, checksum: `md5:${md5(content)}` })

test('the Internet Archive', async (t) => {
  const packed = gzipSync('packed')
  const node = await pages(t, {
    '/a #1%.txt': 'one',
    '/history/rome.txt': 'two',
    '/set.gz': (request, response) =>
      send(request, response, packed, { 'content-encoding': 'gzip' })
  })
  const toNode = (request, response) =>
    redirect(request.url.replace('/download/item', node.origin))(request, response)
  const { origin } = await pages(t, {
    '/metadata/item': {
      files: [
        archiveRow('a #1%.txt', 'one'),
        archiveRow('history/rome.txt', 'two'),
        archiveRow('set.gz', packed, { source: 'derivative' }),
        archiveRow('history/files/a.txt.~1~', 'old'),
        archiveRow('locked', 'key', { private: 'true' }),
        { name: 'item_files.xml', source: 'original', md5: md5('stale'), summation: 'md5' }
      ]
    },
    '/metadata/dark': { is_dark: true },
    '/metadata/none': {},
    '/download/item/a #1%.txt': toNode,
    '/download/item/history/rome.txt': toNode,
    '/download/item/set.gz': toNode,
    '/download/item/locked': status(403),
    '/download/tool': 'plain',
    '/download/tool.md5': md5('plain')
  })
  const item = `${origin}/details/item`
  const { brief, out, notes } = await downloaded(t, item)
  t.alike(brief, {
    'a #1%.txt': 'written',
    'history/rome.txt': 'written',
    'set.gz': 'written',
    locked: 'ACCESS_DENIED'
  })
  t.is(statSync(join(out, 'set.gz')).mtimeMs, 1_500_000_000_000)
  t.is(notes.length, 2, 'what was left out is named')

  node.seen.length = 0
  const again = await downloaded(t, `${origin}/download/item/`, {
    out,
    originals: true,
    exclude: ['locked']
  })
  t.alike(again.brief, { 'a #1%.txt': 'unchanged', 'history/rome.txt': 'unchanged' })
  t.is(node.seen.length, 0)

  writeFileSync(join(out, 'a #1%.txt'), 'owe')
  const checked = await statuses(check(out, item))
  t.alike(
    [checked['a #1%.txt'], checked['set.gz'], checked.locked],
    ['mismatch', 'match', 'missing']
  )
  t.alike((await downloaded(t, `${origin}/download/item/history/rome.txt`)).brief, {
    'rome.txt': 'written'
  })
  t.alike(
    (await downloaded(t, `${origin}/download/tool`)).brief,
    { tool: 'written' },
    'a file with a path of that shape'
  )
  await fails(t, 'ACCESS_DENIED', downloaded(t, `${origin}/details/dark`))
  await fails(t, 'NOT_FOUND', downloaded(t, `${origin}/details/none`))
  await fails(t, 'BAD_SIGNATURE', downloaded(t, item, { key: 'key.asc' }))
  await fails(t, 'INVALID_ARGUMENT', downloaded(t, item, { expect: md5('') }))
})

test('Zenodo and InvenioRDM, also by DOI', async (t) => {
  const routes = {
    '/api/records/6': redirect('/api/records/7'),
    '/api/records/7': {
      id: 7,
      files: [{ ...zenodoRow('d/a b', 'one'), links: { self: '/dead' } }]
    },
    '/api/records/7/files/d/a b/content': 'one',
    '/api/records/ab-12': {
      id: 'ab-12',
      files: { enabled: true, count: 2, entries: { x: zenodoRow('x', 'ex') } }
    },
    '/api/records/ab-12/files': (request, response, _, query) =>
      send(
        request,
        response,
        JSON.stringify(
          query.has('page')
            ? { entries: [zenodoRow('y', 'why')] }
            : { entries: [zenodoRow('x', 'ex')], links: { next: '?page=2' } }
        )
      ),
    '/api/records/ab-12/files/x/content': 'ex',
    '/api/records/ab-12/files/y/content': 'why',
    '/api/records/8': { id: 8, files: [], metadata: { access_right: 'restricted' } },
    '/api/records/9': page,
    '/old': redirect('/records/7'),
    '/records/7': page,
    '/paper': page
  }
  const { origin, seen } = await pages(t, routes)
  const handle = (path) => ({
    values: [{ type: 'HS_ADMIN' }, { type: 'URL', data: { value: origin + path } }]
  })
  const resolver = await pages(t, {
    '/api/handles/10.5072/zenodo.6': handle('/record/6'),
    '/api/handles/10.5072/moved': handle('/old'),
    '/api/handles/10.5072/paper': handle('/paper')
  })
  const options = { doiResolver: resolver.origin, headers: { Authorization: 'Bearer secret' } }
  t.alike((await downloaded(t, 'doi:10.5072/zenodo.6', options)).files, { 'd/a b': 'one' })
  t.ok(
    seen.every(
      ({ headers }) => headers.authorization && /hyperdrive-hashes/.test(headers['user-agent'])
    )
  )
  t.alike((await downloaded(t, 'doi:10.5072/moved', options)).files, { 'd/a b': 'one' })
  await fails(t, 'UNSUPPORTED', downloaded(t, 'doi:10.5072/paper', options))
  await fails(t, 'NOT_FOUND', downloaded(t, 'doi:10.5072/none', options))
  t.ok(
    resolver.seen.every(({ headers }) => !headers.authorization),
    'the resolver gets no token'
  )

  t.alike((await downloaded(t, `${origin}/records/ab-12`)).files, { x: 'ex', y: 'why' })
  t.alike((await downloaded(t, `${origin}/api/records/ab-12/files/y/content`)).files, { y: 'why' })
  await fails(t, 'ACCESS_DENIED', downloaded(t, `${origin}/records/8`))
  t.ok(
    /web page/.test((await fails(t, 'ACCESS_DENIED', downloaded(t, `${origin}/records/9`))).message)
  )

  const [row] = await all(readCatalog(`${origin}/records/7`))
  t.alike(
    [row.hashes, row.urls],
    [{ md5: md5('one') }, [`${origin}/api/records/7/files/d/a%20b/content`]]
  )
  t.is((await cli(['catalog', `${origin}/records/7`, '--json'])).json()[0].path, 'd/a b')
  const cwd = folder(t)
  t.is((await cli(['add', 'store', `${origin}/records/404`], { cwd })).status, 1)
  t.alike(readdirSync(cwd), [], 'an unknown record leaves no store')
})

test('Dataverse', async (t) => {
  const table = {
    label: 't.tab',
    directoryLabel: 'data',
    dataFile: {
      id: 1,
      filesize: 9,
      originalFileName: 't.csv',
      originalFileSize: 3,
      md5: md5('a,b')
    }
  }
  const notes = {
    label: 'notes',
    dataFile: { id: 2, filesize: 5, checksum: { type: 'SHA-1', value: sha1('notes') } }
  }
  let signed = 0
  const bucket = await pages(t, { '/1': status(500), '/2': 'a,b' })
  const { origin } = await pages(t, {
    '/api/datasets/:persistentId/': { data: { latestVersion: { files: [table, notes] } } },
    '/api/datasets/:persistentId/versions/1.0': { data: { id: 5 } },
    '/api/datasets/:persistentId/versions/1.0/files': (request, response, _, query) =>
      send(
        request,
        response,
        JSON.stringify({
          data: [[notes], [{ ...notes, label: 'copy' }]][query.get('offset')] ?? []
        })
      ),
    '/api/access/datafile/1': (request, response, _, query) =>
      query.get('format') === 'original'
        ? redirect(`${bucket.origin}/${++signed}`, 303)(request, response)
        : send(request, response, 'a\tb'),
    '/api/access/datafile/2': 'notes'
  })
  const address = `${origin}/dataset.xhtml?persistentId=doi:10.5072/FK2/AB`
  const { files } = await downloaded(t, address, { headers: { 'X-Dataverse-key': 'secret' } })
  t.alike(files, { 'data/t.csv': 'a,b', notes: 'notes' }, 'a retry gets a new signed address')
  t.absent(JSON.stringify(bucket.seen).includes('secret'))
  t.alike((await downloaded(t, `${address}&version=1.0`)).files, { copy: 'notes', notes: 'notes' })
})

test('Figshare', async (t) => {
  const store = await pages(t, {
    ...Object.fromEntries(Array.from({ length: 14 }, (_, id) => [`/${id}`, `file ${id}`])),
    '/12': status(202)
  })
  const row = (id, more) => ({
    id,
    name: `f${id}`,
    size: `file ${id}`.length,
    computed_md5: md5(`file ${id}`),
    download_url: `${store.origin}/${id}`,
    ...more
  })
  const special = { 2: { name: 'f0' }, 10: { computed_md5: '' }, 11: { is_link_only: true } }
  const rows = Array.from({ length: 14 }, (_, id) => row(id, special[id]))
  const article = { id: 1234, files: rows.slice(0, 10), folder_structure: { 1: 'in/side' } }
  const api = await pages(t, {
    '/v2/articles/1234/versions/2': article,
    '/v2/articles/1234/versions/2/files': (request, response, _, query) =>
      send(
        request,
        response,
        JSON.stringify(rows.slice(5 * (query.get('page') - 1), 5 * query.get('page')))
      ),
    '/v2/articles/12': { id: 12, url_public_html: 'https://figshare.example/articles/x/12' }
  })
  const { brief, files } = await downloaded(t, `${store.origin}/articles/dataset/2020/1234/2`, {
    figshareApi: api.origin
  })
  t.alike(
    [brief.f10, brief.f11, brief.f12, brief.f13],
    ['unchecked', undefined, 'ACCESS_DENIED', 'written']
  )
  t.alike([files.f0, files['in/side/f1'], files['2_f0']], ['file 0', 'file 1', 'file 2'])
  t.alike((await downloaded(t, `${api.origin}/v2/articles/1234/versions/2`)).brief, brief)
  await fails(
    t,
    'INVALID_CATALOG',
    downloaded(t, `${store.origin}/articles/news/12`, { figshareApi: api.origin })
  )

  const saved = await downloaded(
    t,
    join(folder(t, { 'a.json': JSON.stringify(article) }), 'a.json')
  )
  t.is(Object.keys(saved.files).length, 10)
  t.ok(/first 10 files/.test(saved.notes.join()))
})
