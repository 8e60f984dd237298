import { list, stream } from '../check/lists.js'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'brittle'
import { parse } from 'csv-parse/sync'
import { check, verifyStore, writeReport } from '../../dist/index.js'
import { fails, folder, setup, sha1 } from '../helpers.js'
import { inPlace, rotFile } from '../in-place/folders.js'
import { launch, lowestContrast } from '../serve/browser.js'
import { textOf } from '../serve/sites.js'
import { lacks } from '../tools.js'

const REVERSED = 'invoice\u202efdp.exe'

async function written(t, name, run) {
  const path = join(folder(t), name)
  await writeReport(path, run)
  return { path, text: readFileSync(path, 'utf8') }
}

test("reports keep users' text as text", async (t) => {
  const names = ['=1+1', '@x;=2', '<img src=x onerror=alert(1)>', '<!--<script>']
  const files = { ...Object.fromEntries(names.map((name) => [name, name])), a: 'x' }
  const { drive: source } = await setup(t, { files })
  const report = async (name) => {
    const path = join(folder(t), name)
    await writeReport(
      path,
      check(source, stream(list({ a: '1', '</script>': '2' })), { name: '<b>.sha1' })
    )
    return readFileSync(path, 'utf8')
  }
  const rows = parse(await report('r.csv'), { bom: true, columns: true })
  t.alike(
    [rows[0].status, rows[0].expected, rows[0].found],
    ['mismatch', `sha1:${sha1('1')}`, `sha1:${sha1('x')} 1 bytes`]
  )
  t.alike(
    rows.filter(({ path }) => /[=@]/.test(path[1])).map(({ path }) => path),
    ["'=1+1", "'@x;=2"]
  )

  const page = await report('r.html')
  t.alike([page.match(/<\/?script/g).length, /<img|<!--|<b>\./.test(page)], [4, false])
  t.is(JSON.parse(/id="rows">(.*?)<\/script>/s.exec(page)[1]).length, 6)
  await fails(t, 'INVALID_ARGUMENT', report('r.pdf'))
})

test('no report has a name that reverses itself', async (t) => {
  const source = folder(t, { [REVERSED]: 'x' })
  for (const name of ['r.csv', 'r.html']) {
    const { text } = await written(
      t,
      name,
      check(source, stream(list({ a: '1' })), { name: REVERSED })
    )
    t.alike([text.includes('\u202e'), text.includes('invoice\\u202efdp.exe')], [false, true], name)
  }
})

test("a verification's report starts with each finding and its command, with or without a key", async (t) => {
  const { store, source } = await inPlace(t, { a: 'rots', b: 'edited', c: 'goes', d: 'stays' })
  rotFile(join(source, 'a'))
  writeFileSync(join(source, 'b'), 'longer now')
  rmSync(join(source, 'c'))
  const run = verifyStore(store)
  const keyless = {
    [Symbol.asyncIterator]: () => run[Symbol.asyncIterator](),
    get summary() {
      return { ...run.summary, drive: { version: run.summary.drive.version } }
    }
  }
  const { text } = await written(t, 'r.html', keyless)
  const [heading, ...lines] = textOf({ text: text.split('<main>')[1] })
    .trim()
    .split('\n')
  t.is(heading, 'Some files are damaged, missing or changed')
  t.ok(/^1 file is damaged\..*hashes repair \S+ --from/.test(lines[0]), lines[0])
  t.ok(/^1 file is missing\..*hashes repair \S+ --missing.*--delete/.test(lines[1]), lines[1])
  t.ok(/^1 file is changed\..*hashes add /.test(lines[2]), lines[2])
  t.ok(
    text.includes(`Drive version ${run.summary.drive.version}.`) &&
      !text.includes(run.summary.drive.key)
  )
})

test('a check that read the content is to be run again as deeply', async (t) => {
  const { store, source } = await inPlace(t, { a: 'goes', b: 'stays' })
  rmSync(join(source, 'a'))
  const run = check(store, stream(list({ a: 'goes', b: 'stays' })), { deep: true })
  const { text } = await written(t, 'r.html', run)
  t.ok(/hashes check \S+ <the catalog> --deep/.test(textOf({ text })))
})

test('a report, in Chromium', { skip: lacks('chromium') }, async (t) => {
  const gone = Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`gone${n}`, `${n}`]))
  const source = folder(t, { [REVERSED]: 'x', good: 'g', new: 'moved', extra: 'e' })
  const catalog = stream(list({ [REVERSED]: 'y', good: 'g', old: 'moved', ...gone }))
  const { href } = pathToFileURL((await written(t, 'r.html', check(source, catalog))).path)
  const browser = await launch(t)
  const page = await browser.newPage({ viewport: { width: 390, height: 800 } })
  await page.goto(href)
  for (const part of ['h1', '#findings b', 'label', 'td'])
    t.ok((await page.innerText(part)).includes('damaged'), part)
  t.absent((await page.innerText('main')).includes('mismatch'))
  t.is(await page.innerText('td bdi'), 'invoice\\u202efdp.exe')
  t.ok((await page.locator('td').nth(1).boundingBox()).width > 300)
  t.is(await page.evaluate('document.documentElement.scrollWidth'), 390)
  for (const media of ['screen', 'print'])
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ media, colorScheme })
      t.ok((await lowestContrast(page)) >= 4.5, `${colorScheme} ${media}`)
    }
  await page.evaluate('dispatchEvent(new Event("beforeprint"))')
  t.is(await page.innerText('#shown'), '604 of 604 rows')
  await page.emulateMedia({ media: 'screen' })
  await page.fill('#search', 'damaged')
  t.is(await page.innerText('#shown'), '1 of 1 rows')

  const plain = await browser.newPage({ javaScriptEnabled: false })
  await plain.goto(href)
  t.ok((await plain.innerText('main')).includes('damaged invoice\\u202efdp.exe'))
})
