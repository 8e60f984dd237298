import { once } from 'node:events'
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import test from 'brittle'
import { assertStorageLoads } from '../dist/store/folder.js'
import {
  claimOf,
  CLI,
  cli,
  cliInto,
  contents,
  defaults,
  fails,
  file,
  folder,
  md5,
  MiB,
  noise,
  run,
  setup,
  sha1,
  sha256,
  startCli
} from './helpers.js'

const brief = (result) => [
  result.status,
  ...result.json().map(({ path, status }) => `${status} ${path}`)
]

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
  const locked = await cli(['ls', store])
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

test('a storage module that would crash Node 20 is named, with the cure', async (t) => {
  const packages = [
    'corestore',
    'hypercore',
    'hypercore-storage',
    'device-file',
    'fd-lock',
    'fs-native-extensions'
  ]
  const app = folder(t, {
    ...Object.fromEntries(packages.map((name) => [`node_modules/${name}/index.js`, ''])),
    'node_modules/fs-native-extensions/package.json': '{"version": "1.6.0"}'
  })
  const code = process.versions.node.startsWith('20.') ? 'UNSUPPORTED' : 'no failure'
  await fails(t, code, () => assertStorageLoads(join(app, 'main.js')))
})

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

test('hash prints what coreutils print', async (t) => {
  const names = ['a', 'back\\slash', 'new\nline']
  const options = {
    cwd: folder(t, Object.fromEntries(names.map((name) => [name, name]))),
    input: 'piped'
  }
  const theirs = async (tool, ...args) => (await run(tool, args, options)).stdout
  const ours = async (...args) => (await cli(['hash', ...args], options)).stdout
  t.is(await ours('--hash', 'md5', ...names, '-'), await theirs('md5sum', ...names, '-'))
  t.is(
    await ours('--hash', 'md5,blake2b', 'a'),
    (await theirs('md5sum', '--tag', 'a')) + (await theirs('b2sum', '--tag', 'a'))
  )
  t.is(
    await ours('--hash', 'md5', '--encoding', 'base64', 'a'),
    `${Buffer.from(md5('a'), 'hex').toString('base64')}  a\n`
  )
  t.ok((await ours('--hash', 'md5', '--composite', 'a', 'a')).startsWith(md5(md5('a') + md5('a'))))
  const partly = await cli(['hash', '--hash', 'md5', 'none', 'a'], options)
  t.alike([partly.status, partly.stdout], [2, `${md5('a')}  a\n`])
})

/** Runs the CLI with a terminal for its output. */
const onTerminal = (args) =>
  run('script', ['-qec', [process.execPath, CLI, ...args].join(' '), '/dev/null'])
const notLinux = process.platform !== 'linux'

test('control characters in names never reach a terminal raw', { skip: notLinux }, async (t) => {
  const name = 'a\x1b]0;x\x07\x9b\u202e'
  const source = folder(t, { [name]: 'x', [`${name}2`]: 'x' })
  const [store, catalog] = [
    join(folder(t), 'store'),
    file(t, 'sums', `${md5('y')}  ${name}\nabc  ${name}\n`)
  ]
  const raw = ['\x1b]', '\x07', '\x9b', '\u202e']
  const commands = [
    ['add', store, source],
    ['ls', store, '--json'],
    ['check', source, catalog],
    ['catalog', catalog],
    ['hash', source],
    ['manifest', source],
    ['dupes', source]
  ]
  for (const args of commands) {
    const { stdout } = await onTerminal(args)
    t.alike(
      [stdout.includes('a\\u001b]0;x'), raw.some((text) => stdout.includes(text))],
      [true, false],
      args[0]
    )
  }
})

test('a terminal gets a progress bar', { skip: notLinux }, async (t) => {
  const { stdout } = await onTerminal(['hash', '--hash', 'md2', file(t, 'slow', noise(3 * MiB))])
  t.ok(/\[[#-]{20}\] \d+% {2}\d\/1 files/.test(stdout))
})

test('a closed pipe is silent, and Ctrl-C is clean', async (t) => {
  const source = folder(t, { a: noise(17 * MiB), b: noise(200 * MiB) })
  const store = join(folder(t), 'store')
  const adding = startCli(['add', store, source])
  await once(adding.child.stdout, 'data')
  adding.child.kill('SIGINT')
  const { status, stderr } = await adding.done
  t.alike([status, stderr], [130, 'Interrupted. Whatever was reported as done is kept.\n'])
  t.alike(brief(await cli(['verify', store, '--json'])), [0, 'ok /a'])

  const reading = startCli(['cat', store, '/a'])
  await once(reading.child.stdout, 'data')
  reading.child.stdout.destroy()
  const closed = await reading.done
  t.alike([closed.status, closed.stderr], [141, ''])
})
