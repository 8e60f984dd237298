import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import test from 'brittle'
import { brief, cli, cliInto, folder, md5, sha1, sha256 } from '../helpers.js'

test('check takes gzip on standard input, and the flags of sha256sum -c', async (t) => {
  const source = folder(t, { good: '1', extra: '3' })
  const input = gzipSync(`${sha256('1')}  good\n${sha256('2')}  gone\n`)
  const report = join(folder(t), 'report.html')
  const check = (...flags) => cli(['check', source, '-', ...flags], { input })
  const [all, ignoring, silent, quiet, known] = await Promise.all([
    check('--json', '--report', report),
    check('--ignore-missing'),
    check('--status'),
    check('--ignore-missing', '--quiet'),
    check('--known', '--json')
  ])
  t.alike(brief(all), [1, 'match good', 'missing gone', 'extra extra'])
  t.ok(readFileSync(report, 'utf8').includes('Some files are damaged or missing'))
  t.alike([ignoring.status, ignoring.stdout], [0, 'match       good\n'])
  t.alike(
    [silent.status, silent.stdout + silent.stderr, quiet.status, quiet.stdout + quiet.stderr],
    [1, '', 0, '']
  )
  t.alike(brief(known), [0, 'unknown extra', 'known good'])

  const cut = await cli(['catalog', '-', '--json'], {
    input: `${md5('1')}  a\n${md5('2').slice(2)}  b\n`
  })
  t.alike(
    [cut.status, cut.json(), /line 2/.test(cut.stderr)],
    [1, [{ path: 'a', size: null, hashes: { md5: md5('1') } }], true]
  )
})

test('manifest leaves out the file that it is written to; bags, objects and dupes', async (t) => {
  const [source, work] = [folder(t, { a: '1', b: '1' }), folder(t)]
  const [bag, objects, store] = ['bag', 'objects', 'store'].map((name) => join(work, name))
  const sums = join(source, 'SUMS')
  await cliInto(sums, ['manifest', source, '--hash', 'sha1'])
  t.is(readFileSync(sums, 'utf8'), `${sha1('1')}  a\n${sha1('1')}  b\n`)

  const steps = [
    ['bag', 'create', source, bag],
    ['bag', 'validate', bag],
    ['objects', 'export', source, objects, '--compression', 'zlib'],
    ['objects', 'verify', objects],
    ['objects', 'import', objects, sums, store]
  ]
  for (const args of steps) t.is((await cli(args)).status, 0, args.slice(0, 2).join(' '))
  t.is((await cli(['bag', 'validate', source])).status, 1)
  t.alike((await cli(['dupes', store, '--json'])).json(), [
    { size: 1, paths: ['/a', '/b'], confirmed: true, wasted: 1 }
  ])
})

test('catalog names the rows that it sets aside', async (t) => {
  const rows = [
    { path: 'a', hashes: { md5: md5('a') } },
    { path: 'b', size: 1, hashes: {} }
  ]
  const input = rows.map((row) => `${JSON.stringify(row)}\n`).join('')
  const [kept, skipped] = (await cli(['catalog', '-', '--json'], { input })).json()
  t.alike([kept.hashes, skipped.path, /digest/.test(skipped.skipped)], [rows[0].hashes, 'b', true])
})
