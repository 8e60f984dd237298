import { list, stream } from '../check/lists.js'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { parse } from 'csv-parse/sync'
import { check, writeReport } from '../../dist/index.js'
import { fails, folder, setup, sha1 } from '../helpers.js'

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
