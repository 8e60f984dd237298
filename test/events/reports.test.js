// The reports of a store's record, and reports without the key.
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { parse } from 'csv-parse/sync'
import { SaxesParser } from 'saxes'
import { info, repair, verifyStore, writeReport } from '../../dist/index.js'
import { all, cli, folder } from '../helpers.js'
import { FILES, inPlace, rotFile } from '../in-place/folders.js'
import { add } from '../store/stores.js'
import { runsOf } from './records.js'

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
  await says(['Not every file has been proved', 'Never proved in this store: 3', 'Not counted'])
  rotFile(join(source, 'big'))
  rmSync(join(source, 'd/small'))
  for (let night = 0; night < 2; night++) await all(verifyStore(store))
  await says(['2 files failed the last verification', '2 failures, 0 mended'])

  await all(repair(store, { from: [folder(t, FILES)], note: NOTE }))
  await add(store, source, { delete: true })
  await all(verifyStore(store))
  const page = await says([
    '>Every file has been proved',
    'Mended by a repair',
    'Removed from the collection since'
  ])
  t.absent(page.includes('<script') || page.includes((await info(store)).key))
  await says(['Not every file has been proved since 2999', 'No failure was found'], {
    since: '2999-01-01'
  })

  rmSync(join(store, 'db'), { recursive: true })
  await says(['The store cannot be read', 'Mended by a repair'])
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
  const { store, source } = await inPlace(t)
  const [{ key }, cwd] = [await info(store), folder(t)]
  const hasKey = async (name, ...args) => {
    t.is((await cli([...args, '--report', name], { cwd })).status, 0)
    return readFileSync(join(cwd, name), 'utf8').includes(key)
  }
  const found = await Promise.all([
    hasKey('a.html', 'verify', store),
    hasKey('b.html', 'verify', store, '--no-key'),
    hasKey('c.csv', 'check', store, store, '--no-key'),
    hasKey('d.html', 'check', source, store, '--no-key')
  ])
  t.alike(found, [true, false, false, false])
})
