import { cpSync, existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import {
  brief,
  claimOf,
  cli,
  contents,
  defaults,
  folder,
  md5,
  MiB,
  noise,
  setup,
  sha1
} from '../helpers.js'

test('add, ls, cat, verify, backfill, find and extract', async (t) => {
  const [source, work] = [folder(t, { a: 'abc', 'd/large': noise(3 * MiB) }), folder(t)]
  const store = join(work, 'store')
  t.alike(brief(await cli(['add', store, source, '--json'])), [0, 'added /a', 'added /d/large'])
  t.alike((await cli(['ls', store, '/a', '--json'])).json(), [
    { path: '/a', size: 3, hashes: defaults('abc') }
  ])
  t.is(md5((await cli(['cat', store, 'd/large'])).bytes), md5(noise(3 * MiB)))
  t.alike(brief(await cli(['verify', store, '--json'])), [0, 'ok /a', 'ok /d/large'])
  t.is((await cli(['find', store, md5('abc')])).status, 1)
  t.is((await cli(['backfill', store, '--hash', 'MD5'])).status, 0)
  t.is((await cli(['find', store, md5('abc')])).stdout, '/a\n')
  t.is(
    (await cli(['hash', '--store', store, '/a', '--hash', 'md5', '--range', 'last:2'])).stdout,
    `${md5('bc')}  /a\n`
  )
  t.is((await cli(['extract', store, join(work, 'out')])).status, 0)
  t.alike(contents(join(work, 'out'), 'base64'), contents(source, 'base64'))
  t.is((await cli(['verify', store, '/none'])).status, 1, 'nothing checked is not ok')

  cpSync(store, join(work, 'copy'), { recursive: true })
  t.is(
    (await cli(['find', join(work, 'copy'), sha1('abc')])).stdout,
    '/a\n',
    'a copied store can be read'
  )
  t.ok(/read-only/.test((await cli(['add', join(work, 'copy'), source])).stderr))
})

test('what is wrong in a drive is exit 1', async (t) => {
  const { plain, store } = await setup(t, { files: { good: 'abc' } })
  await plain.put('/lie', Buffer.from('abc'), { metadata: claimOf('abd') })
  await plain.put('/unhashed', Buffer.from('abc'))
  const locked = await cli(['backfill', store])
  t.alike([locked.status, /another process/.test(locked.stderr)], [2, true])
  await plain.close()

  t.alike(brief(await cli(['verify', store, '--json', '--quiet'])), [
    1,
    'mismatch /lie',
    'unhashed /unhashed'
  ])
  t.is((await cli(['verify', store, '/unhashed', '--ignore-unhashed'])).status, 1)
  const cat = await cli(['cat', store, '/lie'])
  t.alike([cat.status, cat.stdout], [1, ''])
  t.is((await cli(['extract', store, folder(t)])).status, 1)
})

test("a user's mistake is exit 2, with a message and no stack", async (t) => {
  const ordinary = folder(t, { photo: 'x' })
  const absent = join(folder(t), 'absent')
  const cases = [
    [['add', ordinary, ordinary], /not a store/],
    [['verify', ordinary], /not a store/],
    [['ls', absent], /no store here/],
    [['add', absent, ordinary, '--hash', 'tiger'], /unknown algorithm "tiger"/],
    [['add', absent, join(ordinary, 'none')], /no such file/],
    [['check', ordinary, absent], /no such file/],
    [['catalog', ordinary], /is a folder/],
    [['catalog', '-'], /is empty/],
    [['hash', absent], /no such file/],
    [['hash', '--range', '5'], /not a range/],
    [['clone', 'key', absent, '--bootstrap', '127.0.0.1:1'], /not a drive key/],
    [['ls'], /missing required argument/],
    [['nonsense'], /unknown command/]
  ]
  await Promise.all(
    cases.map(async ([args, message]) => {
      const { status, stderr } = await cli(args)
      t.alike([status, message.test(stderr), /\n\s+at /.test(stderr)], [2, true, false], args[0])
    })
  )
  t.alike([readdirSync(ordinary), existsSync(absent)], [['photo'], false])
  t.ok(/Examples:\n {2}hyperdrive-hashes check/.test((await cli(['check', '--help'])).stdout))
})
