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

async function added(t) {
  const source = folder(t, { a: 'abc', 'd/large': noise(3 * MiB) })
  const store = join(folder(t), 'store')
  t.alike(brief(await cli(['add', store, source, '--json'])), [0, 'added /a', 'added /d/large'])
  return { source, store }
}

test('ls, cat, hash and extract give back what add stored', async (t) => {
  const { source, store } = await added(t)
  const out = folder(t)
  const [listed, printed, hashed] = await Promise.all([
    cli(['ls', store, '/a', '--json']),
    cli(['cat', store, 'd/large']),
    cli(['hash', '--store', store, '/a', '--hash', 'md5', '--range', 'last:2']),
    cli(['extract', store, out])
  ])
  t.alike(listed.json(), [{ path: '/a', size: 3, hashes: defaults('abc') }])
  t.is(md5(printed.bytes), md5(noise(3 * MiB)))
  t.is(hashed.stdout, `${md5('bc')}  /a\n`)
  t.alike(contents(out, 'base64'), contents(source, 'base64'))
})

test('verify passes what add stored, and never passes nothing', async (t) => {
  const { store } = await added(t)
  t.alike(brief(await cli(['verify', store, '--json'])), [0, 'ok /a', 'ok /d/large'])
  t.is((await cli(['verify', store, '/none'])).status, 1)
})

test('find knows a hash once backfill has added it', async (t) => {
  const { store } = await added(t)
  t.is((await cli(['find', store, md5('abc')])).status, 1)
  t.is((await cli(['backfill', store, '--hash', 'MD5'])).status, 0)
  t.is((await cli(['find', store, md5('abc')])).stdout, '/a\n')
})

test('a copied store can be read, and not written', async (t) => {
  const { source, store } = await added(t)
  const copy = join(folder(t), 'copy')
  cpSync(store, copy, { recursive: true })
  t.is((await cli(['find', copy, sha1('abc')])).stdout, '/a\n')
  t.ok(/read-only/.test((await cli(['add', copy, source])).stderr))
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

test('info and log tell in words what a store holds, and how it came to', async (t) => {
  const { store } = await added(t)
  await cli(['verify', store, '/a'])
  const { stdout } = await cli(['info', store])
  for (const line of [
    /^version +3$/m,
    /^content +2 files, 3\.0 MiB$/m,
    /^verified +1 ok.*, 0 failed, 1 never/m
  ])
    t.ok(line.test(stdout), String(line))
  await cli(['rm', store, '/a'])
  const lines = (await cli(['log', store, '/a'])).stdout.trim().split('\n')
  t.alike(
    lines.map((line) => line.split(/ +/)),
    [
      ['2', 'put', `sha1:${sha1('abc').slice(0, 8)}`, '3', '/a'],
      ['4', 'del', '/a']
    ]
  )
})

test('cat says when a file had no hash to verify it by', async (t) => {
  const { plain, store } = await setup(t)
  await plain.put('/a', 'abc')
  await plain.close()
  const { status, stdout, stderr } = await cli(['cat', store, '/a'])
  t.alike([status, stdout, /not verified/.test(stderr)], [0, 'abc', true])
})
