// The reports of a store's record, and reports without the key.
import { readFileSync, renameSync, rmSync, utimesSync } from 'node:fs'
import { dirname, join } from 'node:path'
import test from 'brittle'
import { parse } from 'csv-parse/sync'
import { SaxesParser } from 'saxes'
import { importPaths, info, repair, verifyStore, writeReport } from '../../dist/index.js'
import { all, cli, fails, folder, noise } from '../helpers.js'
import { FILES, inPlace, rotFile } from '../in-place/folders.js'
import { add, rot, storeOf, using } from '../store/stores.js'
import { redate, runsOf } from './records.js'

const NOTE = '=1+1 <script>alert(1)</script> \u0007\uffff'

async function reportOf(t, store, name, options) {
  const report = join(folder(t), name)
  await runsOf(store, { ...options, report })
  return readFileSync(report, 'utf8')
}

test('the page says whether every file is proved, and what became of each failure', async (t) => {
  const { store, source } = await inPlace(t)
  const says = async (words, options) => {
    const page = await reportOf(t, store, 'r.html', options)
    for (const text of words) t.ok(page.includes(text), text)
    return page
  }
  await says(['Not every file was proved', 'Never proved in this store: 3', 'Not counted'])
  rotFile(join(source, 'big'))
  rmSync(join(source, 'd/small'))
  for (let night = 0; night < 2; night++) await all(verifyStore(store))
  await says(['2 files failed the last verification', '2 failures, 0 mended'])

  await all(repair(store, { from: [folder(t, FILES)], note: NOTE }))
  await add(store, source, { delete: true })
  await all(verifyStore(store))
  const page = await says(['>Every file was proved', 'Mended by a repair', 'Removed since'])
  t.absent(page.includes('<script') || page.includes((await info(store)).key))
  await says(['Not every file was proved within', 'No failure was found'], {
    since: '2999-01-01'
  })

  rmSync(join(store, 'db'), { recursive: true })
  await says(['The store cannot be read', 'Mended by a repair'])
})

test('the page calls nothing mended or proved that the record does not show to be', async (t) => {
  const { store, source } = await inPlace(t)
  const has = async (text, options) =>
    t.ok((await reportOf(t, store, 'r.html', options)).includes(text), text)
  await all(verifyStore(store))
  redate(store, ['2020-01-10T12:00Z', '2020-12-01T12:00Z'])
  await has('The record does not show', { since: '2020-01-01', until: '2020-06-30' })
  await has('>Every file was proved within', { since: '2020-01-01', until: '2020-12-31' })

  await fails(t, 'INVALID_ARGUMENT', all(importPaths(store, folder(t), { delete: true })))
  await has('1 run did not finish')

  // The rot is signed, and the good bytes are gone.
  rotFile(join(source, 'big'))
  await all(verifyStore(store))
  await has('Not mended', { since: '2999-01-01' })
  utimesSync(join(source, 'big'), 1000, 1000)
  await add(store, source)
  await all(verifyStore(store))
  await has('1 failure, 0 mended')
})

test('damage that no file shows ends only with a proof of all blocks', async (t) => {
  const { store } = await storeOf(t, { a: 'a' })
  await using(store, {}, (drive) => drive.blobs.put(noise(50_000)))
  rot(store, '.blob', noise(20))
  for (const options of [{ allBlocks: true }, {}]) await all(verifyStore(store, options))
  t.ok((await reportOf(t, store, 'r.html')).includes('1 failure, 0 mended'))
  await all(repair(store))
  t.ok((await reportOf(t, store, 'r.html')).includes('1 failure, all mended'))
})

test("the table and PREMIS have each run and its files, and a keeper's note stays text", async (t) => {
  const { store, source } = await inPlace(t)
  rotFile(join(source, 'big'))
  await all(verifyStore(store, { note: NOTE }))
  const rows = parse(await reportOf(t, store, 'r.csv'), { bom: true, columns: true })
  t.alike(
    rows.map((row) => [row.event, row.outcome, row.file, row['file status'], row.note.slice(0, 2)]),
    [
      ['add', 'ok', '', '', ''],
      ['verify', 'failed', '', '', "'="],
      ['verify', 'failed', '/big', 'damaged', "'="]
    ]
  )

  const [parser, texts] = [new SaxesParser(), {}]
  let name
  parser.on('opentag', (tag) => (name = tag.name))
  parser.on('text', (text) => text.trim() && (texts[name] ??= []).push(text))
  parser.write(await reportOf(t, store, 'r.xml')).close()
  t.alike(
    [texts.eventType, texts.eventOutcome],
    [
      ['ingestion', 'fixity check'],
      ['success', 'fail']
    ]
  )
  t.ok(texts.eventOutcomeDetailNote.at(-1).startsWith('damaged /big'))
  t.ok(texts.eventDetail.at(-1).startsWith('=1+1 <script>'))
})

test('a report on the path of a store names the version that was read', async (t) => {
  const [{ store }, report] = [await inPlace(t), join(folder(t), 'r.html')]
  await writeReport(report, verifyStore(store), { noKey: true })
  t.ok(readFileSync(report, 'utf8').includes('Drive version 4.'))
})

test('--no-key leaves the key out of the reports of check and verify', async (t) => {
  const { store: made, source } = await inPlace(t)
  const [{ key }, cwd] = [await info(made), folder(t)]
  const store = join(dirname(made), key)
  renameSync(made, store)
  const hasKey = async (name, ...args) => {
    t.is((await cli([...args, '--report', name], { cwd })).status, 0)
    return readFileSync(join(cwd, name), 'utf8').includes(key)
  }
  const found = await Promise.all([
    hasKey('a.html', 'verify', store),
    hasKey('b.html', 'verify', store, '--no-key'),
    hasKey('c.csv', 'check', store, store, '--no-key'),
    hasKey('d.html', 'check', source, store, '--no-key'),
    hasKey('e.xml', 'events', store)
  ])
  t.alike(found, [true, false, false, false, false])
})
