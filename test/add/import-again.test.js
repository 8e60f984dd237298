import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { extract, importPaths, remove } from '../../dist/index.js'
import {
  all,
  cli,
  contents,
  fails,
  file,
  folder,
  md5,
  MiB,
  noise,
  run,
  SEED,
  setup,
  statuses
} from '../helpers.js'
import { add, newStore, snapshot, using } from '../store/stores.js'
import { HAS, lacks, NEEDS } from '../tools.js'

const paths = async (drive) => (await all(drive.files())).map(({ path }) => path)
const marks = async (results) =>
  (await all(results)).map(({ status, path, replaced, suspect }) =>
    [status, path, replaced && 'replaced', suspect && 'suspect'].filter(Boolean).join(' ')
  )

test('exclude leaves out what git would', { skip: lacks('git') }, async (t) => {
  const names = [
    'a.tmp',
    'A.TMP',
    'keep.tmp',
    'build/x',
    'src/build',
    'top',
    'src/top',
    'd/e/f.log',
    '...',
    '#x'
  ]
  const exclude = ['*.tmp', '!keep.tmp', 'build/', '/top', 'd/**/*.log', '\\#x']
  const source = folder(t, Object.fromEntries(names.map((name) => [name, name])))
  const { drive } = await setup(t)
  await all(importPaths(drive, source, { exclude }))
  await run('git', ['init', '-q'], { cwd: source })
  const { stdout } = await run(
    'git',
    ['ls-files', '-o', ...exclude.map((pattern) => `--exclude=${pattern}`)],
    { cwd: source }
  )
  t.alike(
    await paths(drive),
    stdout
      .trim()
      .split('\n')
      .map((name) => `/${name}`)
  )
})

test('delete removes what is gone under the prefix, and nothing that was excluded', async (t) => {
  const source = folder(t, { a: 'a', b: 'b', 'x.tmp': 'x', 'd/c': 'c' })
  const { drive } = await setup(t, { files: { '/outside': 'o', '/into2': 'o' } })
  await all(importPaths(drive, source, { to: '/into' }))
  for (const name of ['b', 'x.tmp', 'd']) rmSync(join(source, name), { recursive: true })
  const options = { to: '/into', delete: true, exclude: ['*.tmp'] }
  const expected = ['unchanged /into/a', 'removed /into/b', 'removed /into/d/c']
  const { version } = drive
  t.alike(
    [await marks(importPaths(drive, source, { ...options, dryRun: true })), drive.version],
    [expected, version]
  )
  t.alike(await marks(importPaths(drive, source, options)), expected)
  t.alike(await paths(drive), ['/into/a', '/into/x.tmp', '/into2', '/outside'])

  const unmounted = folder(t)
  mkdirSync(join(unmounted, 'lost+found'))
  for (const roots of [unmounted, [source, unmounted], join(source, 'a'), join(source, 'absent')]) {
    await fails(t, 'INVALID_ARGUMENT', all(importPaths(drive, roots, { delete: true })))
  }
})

test('a renamed file is not stored again, and keeps its hashes', async (t) => {
  const source = folder(t, { large: noise(3 * MiB), small: 'small', twin: 'other' })
  const { drive, plain } = await setup(t)
  await all(importPaths(drive, source, { hashes: ['md5'] }))
  const stored = plain.blobs.core.byteLength
  for (const name of ['large', 'small']) renameSync(join(source, name), join(source, `new-${name}`))
  const results = await statuses(importPaths(drive, source, { delete: true }))
  t.alike(
    [results['/new-large'], results['/large'], plain.blobs.core.byteLength],
    ['deduped', 'removed', stored]
  )
  t.is((await drive.hashes('/new-large')).md5, md5(noise(3 * MiB)))
})

test('after any changes, an import with delete extracts to the source, as its dry run foretold', async (t) => {
  const tree = fc.dictionary(
    fc.constantFrom('a', 'a/b', 'a/b/c', 'a.x', 'b', 'b/a', 'c'),
    fc.constantFrom('', '1', '22', '33')
  )
  const mirrors = fc.asyncProperty(
    fc.array(tree, { minLength: 2, maxLength: 3 }),
    async (trees) => {
      const { drive } = await setup(t)
      for (const wanted of trees) {
        const names = Object.keys(wanted).filter(
          (name) => !Object.keys(wanted).some((other) => name.startsWith(`${other}/`))
        )
        const source = folder(t, {
          z: 'z',
          ...Object.fromEntries(names.map((name) => [name, wanted[name]]))
        })
        const foretold = await marks(importPaths(drive, source, { delete: true, dryRun: true }))
        const done = await marks(importPaths(drive, source, { delete: true }))
        const out = folder(t)
        await all(extract(drive, out))
        if (JSON.stringify([foretold, contents(out)]) !== JSON.stringify([done, contents(source)]))
          return false
      }
    }
  )
  await t.execution(fc.assert(mirrors, { seed: SEED, numRuns: 12 }))
})

test('a replacement is marked, rot at the source is suspect, and immutable refuses both', async (t) => {
  const source = folder(t, {
    edited: 'one',
    rotten: 'good',
    touched: 'same',
    cleared: 'again',
    link: 'file'
  })
  const { drive } = await setup(t)
  utimesSync(join(source, 'rotten'), 1e9, 1e9)
  await all(importPaths(drive, source))
  await drive.clear('/cleared')
  writeFileSync(join(source, 'edited'), 'longer')
  writeFileSync(join(source, 'rotten'), 'goof')
  rmSync(join(source, 'link'))
  if (HAS.symlinks) symlinkSync('edited', join(source, 'link'))
  else writeFileSync(join(source, 'link'), 'another file')
  for (const name of ['rotten', 'touched']) utimesSync(join(source, name), 1e9, 1e9)

  t.alike(await marks(importPaths(drive, source, { checksum: true, immutable: true })), [
    'added /cleared',
    'failed /edited',
    'failed /link',
    'failed /rotten suspect',
    'updated /touched'
  ])
  t.is(String(await drive.get('/rotten')), 'good')
  t.alike(
    (await marks(importPaths(drive, source, { checksum: true }))).filter((line) =>
      line.startsWith('added')
    ),
    ['added /edited replaced', 'added /link replaced', 'added /rotten replaced suspect']
  )
})

test('the command that a suspect file prints gets its earlier version', NEEDS.shell, async (t) => {
  const [store, source] = [newStore(t), folder(t, { "it's $here": 'good' })]
  const path = join(source, "it's $here")
  utimesSync(path, 1e9, 1e9)
  await add(store, source)
  writeFileSync(path, 'goof')
  utimesSync(path, 1e9, 1e9)
  const { status, stdout, stderr } = await cli(['add', store, source, '--checksum'])
  t.alike([status, /\(replaced, suspect\)/.test(stdout)], [0, true])
  const [, words] = /run: hyperdrive-hashes (.*)/.exec(stderr)
  const args = (await run('sh', ['-c', `printf '%s\\n' ${words}`])).stdout.trim().split('\n')
  t.is((await cli(args)).stdout, 'good')
})

test('a name is never made both a file and a folder, and a drive that has one is mended by remove', async (t) => {
  const { drive } = await setup(t, {
    files: { '/file': '1', '/folder/in': '2', '/folder.txt': '3' }
  })
  const results = await all(
    importPaths(drive, folder(t, { 'file/in': '4', folder: '5', fine: '6' }))
  )
  t.alike(
    results.map(({ error }) => error?.reason.split('; ')[1]),
    [
      'add with the "delete" option (--delete), or first remove /file (rm)',
      undefined,
      'add with the "delete" option (--delete), or first remove /folder/ (rm)'
    ]
  )

  await drive.put('/folder', '5')
  const out = folder(t)
  t.is((await statuses(extract(drive, out)))['/folder'], 'failed')
  t.alike(Object.keys(contents(out)), ['file', 'fine', 'folder.txt', 'folder/in'])
  t.alike(await statuses(remove(drive, ['/folder/', '/file', '/absent'])), {
    '/folder/in': 'removed',
    '/file': 'removed',
    '/absent': 'failed'
  })
  t.alike(await paths(drive), ['/fine', '/folder', '/folder.txt'])
  await fails(t, 'INVALID_NAME', all(remove(drive, '')))
})

test("an import goes on with the store's hashes and the entry's, with or without the settings file", async (t) => {
  const [store, source] = [newStore(t), folder(t, { a: 'a' })]
  await using(store, { create: true, hashes: ['md5'] }, (drive) => all(importPaths(drive, source)))
  await add(store, folder(t, { b: 'b' }), { hashes: ['crc32'] })
  const recorded = async (files) =>
    (await add(store, folder(t, files))).map(({ hashes }) => Object.keys(hashes).sort().join())
  t.alike(await recorded({ b: 'edited', c: 'c' }), [
    'blake2b-256,crc32,md5,sha1',
    'blake2b-256,md5,sha1'
  ])
  t.alike(JSON.parse(readFileSync(join(store, 'settings.json'))), { hashes: ['md5'] })
  writeFileSync(join(store, 'settings.json'), 'damaged')
  t.alike(await recorded({ d: 'd' }), ['blake2b-256,md5,sha1'])
})

test('a dry run or a store as the source leaves no store made or changed', async (t) => {
  const [store, fresh, source] = [newStore(t), newStore(t), folder(t, { a: 'a' })]
  await add(store, folder(t, { b: 'b' }))
  const before = snapshot(store)
  const results = await Promise.all(
    [
      ['add', store, source, '-n', '--delete'],
      ['add', fresh, source, '-n'],
      ['add', fresh, store]
    ].map((args) => cli(args))
  )
  t.alike(
    results.map(({ status, stdout }) => [status, stdout.replace(/ +/g, ' ')]),
    [
      [0, 'added /a\nremoved /b\n'],
      [0, 'added /a\n'],
      [2, '']
    ]
  )
  t.alike([snapshot(store), existsSync(fresh)], [before, false])
})

test('delete keeps the entry of a file that is named beside a folder', async (t) => {
  const { drive } = await setup(t, { files: { '/one': '1', '/two/inner': '2', '/gone': '3' } })
  const sources = [folder(t, { a: 'a' }), file(t, 'one', '1'), file(t, 'two', '2')]
  await all(importPaths(drive, sources, { delete: true }))
  t.alike(await paths(drive), ['/a', '/one', '/two'])
})

test('a renamed file without hashes is not stored again', async (t) => {
  const { drive, plain } = await setup(t)
  await plain.put('/other', 'abd')
  await plain.put('/old', 'abc')
  t.alike(await marks(importPaths(drive, folder(t, { new: 'abc' }), { delete: true })), [
    'deduped /new',
    'removed /old',
    'removed /other'
  ])
  t.alike([String(await drive.get('/new')), drive.blobs.core.length], ['abc', 2])
})

test('files that lie far apart in a drive find their entries, and their clashes', async (t) => {
  const between = Object.fromEntries([...Array(30).keys()].map((at) => [`/m${at}`, 'm']))
  const { drive } = await setup(t, { files: { ...between, '/y/inner': 'y' } })
  const source = folder(t, { z: 'z' })
  await all(importPaths(drive, source))
  for (const name of ['a', 'y']) writeFileSync(join(source, name), name)
  t.alike(await marks(importPaths(drive, source)), ['added /a', 'failed /y', 'unchanged /z'])
})

test('other content is suspect under an mtime that a disk has rounded', async (t) => {
  const times = { cut: 1600000002, fat: 1600000004, exfat: 1600000002.56, later: 1600000005 }
  const source = folder(t, Object.fromEntries(Object.keys(times).map((name) => [name, 'good'])))
  const { drive } = await setup(t)
  for (const name in times) utimesSync(join(source, name), 1, 1600000002.563)
  await all(importPaths(drive, source))
  for (const [name, time] of Object.entries(times)) {
    writeFileSync(join(source, name), 'g00d')
    utimesSync(join(source, name), 1, time)
  }
  const suspects = (await all(importPaths(drive, source))).filter(({ suspect }) => suspect)
  t.alike(
    suspects.map(({ path }) => path),
    ['/cut', '/exfat', '/fat']
  )
})
