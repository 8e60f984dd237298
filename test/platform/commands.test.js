// A short pass over the commands, for each system and each kind of disk. The disk is the temporary folder's.
import { once } from 'node:events'
import {
  closeSync,
  cpSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import {
  brief,
  cli,
  CLI,
  cliInto,
  contents,
  fails,
  folder,
  noise,
  run,
  sha1,
  sha256,
  startCli,
  testnet,
  until
} from '../helpers.js'
import { rotFile } from '../in-place/folders.js'
import { ask } from '../serve/sites.js'
import { add, dbFile, newStore, rot, someFiles, storeOf, using } from '../store/stores.js'
import { NEEDS, ON_WINDOWS, PATIENCE } from '../tools.js'
import { begin, send, site } from '../web/sites.js'

const FILES = { 'a.txt': Buffer.from('a'), 'sub/é 名.bin': noise(300_000) }
const CLUTTER = { '.DS_Store': '', 'Thumbs.db': '', '._x': '', 'System Volume Information/id': '' }

const succeedsIn =
  (t, cwd) =>
  async (...args) => {
    const result = await cli(args, { cwd })
    t.is(result.status, 0, `${args.join(' ')}${result.status ? `: ${result.stderr}` : ''}`)
    return result
  }

test('add, verify, check, extract, copy, adopt and repair', async (t) => {
  const cwd = folder(t)
  const ok = succeedsIn(t, cwd)
  cpSync(folder(t, FILES), join(cwd, 'source'), { recursive: true })
  await ok('add', 'store', 'source')
  await ok('verify', 'store', '--all-blocks')
  await ok('check', 'source', 'store', '--strict')
  await ok('extract', 'store', 'out')
  t.alike(contents(join(cwd, 'out'), null), FILES)

  cpSync(join(cwd, 'store'), join(cwd, 'copy'), { recursive: true })
  t.is((await cli(['add', 'copy', 'source'], { cwd })).status, 2, 'a copy is read-only')
  rot(join(cwd, 'copy'), '.blob', FILES['sub/é 名.bin'].subarray(0, 20))
  await ok('repair', 'copy', '--from', 'source')
  await ok('adopt', 'copy')
  rmSync(join(cwd, 'copy/db/CURRENT'))
  await ok('repair', 'copy')
  await ok('add', 'copy', 'source', '--to', '/again')
  t.is((await ok('verify', 'copy', '--all-blocks', '--json')).json().length, 4)
})

test('keep a folder in place, move it with its store, and mend it', async (t) => {
  const cwd = folder(t)
  const ok = succeedsIn(t, cwd)
  cpSync(folder(t, FILES), join(cwd, 'files'), { recursive: true })
  await ok('add', 'files/store', 'files', '--in-place')
  await ok('extract', 'files/store', 'out')
  t.alike(contents(join(cwd, 'out'), null), FILES)
  renameSync(join(cwd, 'files'), join(cwd, 'moved'))
  await ok('verify', 'moved/store', '--all-blocks')
  // A disk that keeps no identities takes a moved store for a copy.
  await ok('adopt', 'moved/store')
  const path = join(cwd, 'moved/sub/é 名.bin')
  rotFile(path)
  t.ok((await cli(['verify', 'moved/store'], { cwd })).stdout.includes('damaged'))
  await ok('repair', 'moved/store', '--from', 'out')
  t.alike(readFileSync(path), FILES['sub/é 名.bin'])
  await ok('add', 'moved/store', 'moved', '--checksum')
  t.is((await ok('verify', 'moved/store', '--json')).json().length, 2)
})

test('download, resume, replace, and add from an address', async (t) => {
  const cwd = folder(t)
  const ok = succeedsIn(t, cwd)
  const list = Object.entries(FILES).map(([path, bytes]) => `${sha256(bytes)}  ${path}\n`)
  let isDown = true
  const { origin, seen } = await site(t, (request, response, path) => {
    const bytes = FILES[path.slice(1)] ?? list.join('')
    if (!isDown || !path.endsWith('.bin')) return send(request, response, bytes)
    if (request.headers.range) return response.writeHead(503).end()
    response.write(begin(request, response, bytes).subarray(0, 100_000), () =>
      response.socket.end()
    )
  })
  const address = [`${origin}/SHA256SUMS?v=1`, '--catalog']
  t.is((await cli(['download', ...address, 'out', '--retries', '0'], { cwd })).status, 1)
  isDown = false
  await ok('download', ...address, 'out')
  t.is(seen.at(-1).headers.range, 'bytes=100000-')
  writeFileSync(join(cwd, 'out/a.txt'), 'b')
  await ok('download', ...address, 'out', '--force')
  t.alike(contents(join(cwd, 'out'), null), FILES)
  await ok('add', 'store', ...address)
  await ok('check', 'store', address[0], '--deep', '--strict')
})

test('serve follows a writer, and download takes all of it', async (t) => {
  const cwd = folder(t)
  const ok = succeedsIn(t, cwd)
  await ok('add', 'store', folder(t, { 'a.txt': 'a' }))
  const { child, done } = startCli(['serve', 'store', '--port', '0'], { cwd })
  t.teardown(() => child.kill() && done, { order: -1 })
  const url = String((await once(child.stdout, 'data'))[0]).trim()
  await ok('add', 'store', folder(t, FILES))
  await until(async () => (await ask(url, 'files/sub/')).status === 200)
  await ok('download', `${url}files/`, 'out')
  t.alike(contents(join(cwd, 'out'), null), FILES)
})

test('share follows a writer, and clone, fetch and copies take from it', async (t) => {
  const cwd = folder(t)
  const ok = succeedsIn(t, cwd)
  const peers = ['--bootstrap', (await testnet(t)).join()]
  async function seeding(store) {
    const { child, done } = startCli(['share', store, ...peers], { cwd })
    t.teardown(() => child.kill() && done, { order: -1 })
    return String((await once(child.stdout, 'data'))[0]).trim()
  }
  await ok('add', 'store', folder(t, { 'a.txt': 'a' }))
  const key = await seeding('store')
  await ok('add', 'store', folder(t, FILES))
  await until(async () => {
    await cli(['clone', key, 'mirror', ...peers], { cwd })
    return (await cli(['verify', 'mirror', '/sub'], { cwd })).status === 0
  }, PATIENCE)
  await ok('extract', 'mirror', 'out')
  t.alike(contents(join(cwd, 'out'), null), FILES)
  await ok('fetch', key, sha1(FILES['sub/é 名.bin']), 'fetched', ...peers)
  t.alike(readFileSync(join(cwd, 'fetched')), FILES['sub/é 名.bin'])
  await seeding('mirror')
  await ok('copies', 'store', ...peers)
})

test('a store is read, and not written, beside its writer', async (t) => {
  const store = newStore(t)
  await using(store, { create: true }, async (drive) => {
    await drive.put('/a', 'a')
    t.alike(brief(await cli(['verify', store, '--json'])), [0, 'ok /a'])
    t.ok(/another process/.test((await cli(['adopt', store])).stderr))
  })
})

test('lists have slashes, and a store inside the checked folder is no extra', async (t) => {
  const cwd = folder(t, { 'd/sub/a': 'a' })
  const ok = succeedsIn(t, cwd)
  t.is((await ok('hash', '--hash', 'sha256', 'd')).stdout, `${sha256('a')}  d/sub/a\n`)
  await cliInto(join(cwd, 'SUMS'), ['manifest', cwd])
  t.is(readFileSync(join(cwd, 'SUMS'), 'utf8'), `${sha256('a')}  d/sub/a\n`, 'it is not in itself')
  await ok('add', join('d', 'store'), 'd')
  await ok('check', 'd', join('d', 'store'), '--strict')
})

test('a folder with only clutter counts as empty', async (t) => {
  const [store, bag, unmounted] = [folder(t, CLUTTER), folder(t, CLUTTER), folder(t, CLUTTER)]
  const [ok, source] = [succeedsIn(t), folder(t, { a: 'a' })]
  await ok('add', store, source, '--dry-run')
  await ok('add', store, source)
  t.is((await cli(['add', store, unmounted, '--delete'])).status, 2)
  await ok('bag', 'create', store, bag)
  await ok('bag', 'validate', bag)
  t.is(Object.keys(contents(join(bag, 'data'))).join(), 'a')
})

test('wildcards are expanded on Windows, and only there', async (t) => {
  const cwd = folder(t, { 'd/a.iso': 'a', 'd/b[1].ISO': 'b', 'd/c': 'c' })
  const hashed = async (pattern) =>
    (await cli(['hash', '--json', pattern], { cwd })).json().map(({ size, path }) => size && path)
  const expected = (...names) => (ON_WINDOWS ? names.map((name) => join('d', name)) : [])
  t.alike(await hashed('d/*.iso'), expected('a.iso', 'b[1].ISO'))
  t.alike(await hashed('?/b[1].*'), expected('b[1].ISO'))
  t.alike(await hashed('d/*.*'), expected('a.iso', 'b[1].ISO', 'c'))
  t.is((await cli(['hash', 'd/*.none'], { cwd })).status, 2)
})

test('the root of a drive letter is a target', { skip: !ON_WINDOWS }, async (t) => {
  const [store, name] = [newStore(t), `hashes-test-${process.pid}`]
  const root = store.slice(0, 3)
  t.teardown(() => rmSync(root + name, { force: true }))
  await add(store, folder(t, { [name]: 'a' }))
  await succeedsIn(t)('extract', store, root)
  t.ok(readdirSync(root).includes(name))
})

test('a file that another program holds is not damage', { skip: !ON_WINDOWS }, async (t) => {
  const { store } = await storeOf(t, FILES)
  const UV_FS_O_EXLOCK = 0x10000000
  for (const part of ['.blob', '.sst', 'MANIFEST']) {
    const held = openSync(dbFile(store, part), UV_FS_O_EXLOCK)
    const reading = using(store, { readOnly: true }, (drive) => drive.get('/sub/é 名.bin'))
    const { damaged, message } = await fails(t, 'IO_ERROR', reading)
    t.alike([damaged, message.includes('\n')], [undefined, false], message)
    closeSync(held)
  }
})

test('a missing file of the database is named', async (t) => {
  const { store } = await storeOf(t, FILES)
  rmSync(dbFile(store, '.sst'))
  const reading = using(store, { readOnly: true }, () => {})
  const { reason } = await fails(t, 'STORE_DAMAGED', reading)
  t.ok(/db\/\d+\.sst is missing/.test(reason), reason)
})

test('a hard limit of 256 open files is enough', NEEDS.shell, async (t) => {
  const cwd = folder(t)
  const source = folder(t, someFiles(400, 70_000))
  async function ok(...args) {
    const line = ['-c', 'ulimit -n 256 && exec "$@"', 'sh', process.execPath, CLI, ...args]
    const { status, stderr } = await run('sh', line, { cwd })
    t.is(status, 0, `${args[0]}${status ? `: ${stderr}` : ''}`)
  }
  await ok('add', 'store', source)
  await ok('extract', 'store', 'out')
  for (const name of readdirSync(join(cwd, 'out')))
    writeFileSync(join(cwd, 'out', name), noise(70_000))
  await ok('extract', 'store', 'out', '--force')
  await ok('check', 'out', 'store')
  await ok('bag', 'create', 'store', 'bag')
  await ok('bag', 'validate', 'bag')
})

// Later versions of Node load their modules one at a time.
const NEEDS_NODE_20 = { skip: NEEDS.shell.skip || !process.version.startsWith('v20.') }

test('a limit on open files that is too low to start is named', NEEDS_NODE_20, async (t) => {
  const line = ['-c', 'ulimit -n 40 && exec "$@"', 'sh', process.execPath, CLI, 'add', 'store', '.']
  const { status, stderr } = await run('sh', line, { cwd: folder(t, FILES) })
  t.is(status, 2)
  t.is(stderr, 'error: hyperdrive-hashes: too many open files; raise the limit with ulimit -n\n')
})
