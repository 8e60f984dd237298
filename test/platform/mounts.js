// The tests that mount disks of their own. disks.js runs them.
import { chmodSync, cpSync, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import { info } from '../../dist/index.js'
import {
  all,
  brief,
  cli,
  cliInto,
  fails,
  folder,
  script,
  startCli,
  statuses,
  testnet,
  until
} from '../helpers.js'
import { PRINT_BLOCKING_CALLS } from '../local/blocking.js'
import { seeder } from '../peers/mirrors.js'
import { add, newStore, pathsIn, someFiles, storeOf, using } from '../store/stores.js'
import { call, Disk } from './disk.js'

function diskOf(t, kind) {
  const disk = new Disk(kind, folder(t))
  t.teardown(() => disk.unplug())
  return disk
}

const verifiedIn = async (store) => (await using(store, { readOnly: true }, info)).verified.ok

for (const kind of ['exfat', 'ntfs']) {
  test(`a store on ${kind} stays writable and verified when it is plugged in again`, async (t) => {
    const disk = diskOf(t, kind)
    const [store, copy] = [join(disk.root, 'store'), join(disk.root, 'copy')]
    cpSync(folder(t, someFiles(5, 1)), join(disk.root, 'others'), { recursive: true })
    await add(store, folder(t, { a: 'a', b: 'b' }))
    t.is((await cli(['verify', store])).status, 0)
    disk.unplug()
    disk.plug()
    t.is(await verifiedIn(store), 2)
    t.alike(await statuses(await add(store, folder(t, { c: 'c' }))), { '/c': 'added' })

    cpSync(store, copy, { recursive: true })
    t.is(await verifiedIn(copy), 0, 'a copy has to be verified for itself')
    await fails(t, 'READ_ONLY', add(copy, folder(t, { d: 'd' })))
  })

  test(`an entry keeps its executable bit when its file comes from ${kind}`, async (t) => {
    const [disk, store] = [diskOf(t, kind), newStore(t)]
    const source = folder(t, { 'run.sh': 'old', letter: 'text' })
    chmodSync(join(source, 'run.sh'), 0o755)
    await add(store, source)
    for (const name of ['run.sh', 'letter', 'new']) writeFileSync(join(disk.root, name), 'edited')
    await add(store, disk.root)
    const entries = await using(store, {}, (drive) => all(drive.list('/')))
    t.alike(
      entries.map(({ key, value }) => [key, value.executable]),
      [
        ['/letter', false],
        ['/new', false],
        ['/run.sh', true]
      ]
    )
  })
}

test('inode numbers above 2^53 do not make one file pass for another', async (t) => {
  const [lower, upper, work, wide] = Array.from({ length: 4 }, () => folder(t))
  call('mount', '-t', 'tmpfs', 'lower', lower)
  t.teardown(() => call('umount', '-l', lower))
  mkdirSync(join(lower, 'store'))
  mkdirSync(join(lower, 'photos'))
  writeFileSync(join(lower, 'photos/SUMS'), '')
  cpSync(folder(t, { a: '1', b: '2', c: '1' }), join(lower, 'photos'), { recursive: true })
  const options = `lowerdir=${lower},upperdir=${upper},workdir=${work},xino=on`
  call('mount', '-t', 'overlay', 'wide', '-o', options, wide)
  t.teardown(() => call('umount', '-l', wide))
  t.ok(statSync(join(wide, 'photos/a')).ino > 2 ** 53)

  const [store, photos] = [join(wide, 'store'), join(wide, 'photos')]
  await add(store, wide)
  t.alike(await pathsIn(store), ['/photos/SUMS', '/photos/a', '/photos/b', '/photos/c'])
  const twice = await cli(['dupes', photos, 'photos', '--json'], { cwd: wide })
  t.alike(twice.json()[0].paths, [join(photos, 'a'), join(photos, 'c')], 'named twice')
  t.is(brief(await cli(['check', wide, store, '--strict', '--json']))[0], 0)

  await cliInto(join(photos, 'SUMS'), ['manifest', photos])
  const own = await cli(['check', photos, 'SUMS', '--strict', '--json'], { cwd: photos })
  t.alike(brief(own), [0, 'match a', 'match b', 'match c'], 'a list is no file of its own folder')

  const search = `${PRINT_BLOCKING_CALLS}; console.log((await hh.findDuplicates(root)).files)`
  t.is((await script(search, photos)).stdout, '4\n', 'and asking for them blocks no app')
})

/** A disk in memory with little room, and the way to give it more. */
function smallDisk(t, megabytes) {
  const root = folder(t)
  call('mount', '-t', 'tmpfs', '-o', `size=${megabytes}m`, 'small', root)
  t.teardown(() => call('umount', '-l', root))
  return { root, grow: () => call('mount', '-o', 'remount,size=200m', root) }
}

test('every writer names the disk that is full, and goes on once there is room', async (t) => {
  const [{ store, source }, bootstrap] = [
    await storeOf(t, someFiles(12, 500_000)),
    await testnet(t)
  ]
  const { key } = await seeder(t, store, bootstrap)
  const peers = ['--bootstrap', bootstrap.join()]
  const writers = {
    add: (target) => ['add', target, source],
    clone: (target) => ['clone', key, target, ...peers]
  }
  for (const [name, argsFor] of Object.entries(writers)) {
    const { root, grow } = smallDisk(t, 3)
    const target = join(root, 'store')
    const { status, stderr } = await cli([...argsFor(target), '-q'])
    t.alike(
      [status, stderr],
      [2, `error: ${target}: the disk is full; free some space and run this again\n`],
      name
    )
    grow()
    t.is((await cli(argsFor(target))).status, 0)
    t.is((await cli(['verify', target, '--all-blocks'])).status, 0)
  }
})

test('a follower says once that its disk is full, and waits', async (t) => {
  const [{ store }, bootstrap] = [await storeOf(t, someFiles(12, 500_000)), await testnet(t)]
  const [{ key }, { root, grow }] = [await seeder(t, store, bootstrap), smallDisk(t, 3)]
  const { child, done } = startCli([
    'clone',
    key,
    join(root, 'store'),
    '--follow',
    '-q',
    '--bootstrap',
    bootstrap.join()
  ])
  let said = ''
  child.stderr.on('data', (text) => (said += text))
  await until(() => said.includes('the disk is full'))
  await sleep(3000)
  grow()
  await until(() => said.includes('version 13 is here'))
  child.kill()
  t.alike([(await done).status, said.match(/full/g).length], [0, 1])
  t.is((await cli(['verify', join(root, 'store')])).status, 0)
})

test('a file with an mtime that no Date can hold is stored without it', async (t) => {
  const [{ root }, store] = [smallDisk(t, 1), newStore(t)]
  writeFileSync(join(root, 'f'), 'content')
  call('touch', '-d', '@139700000000000', join(root, 'f'))
  t.ok((await cli(['add', store, root])).stderr.includes('cannot be stored'))
  t.is((await using(store, {}, (drive) => drive.stat('/f'))).mtime, undefined)
})
