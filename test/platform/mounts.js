// The tests that mount disks of their own. disks.js runs them.
import { chmodSync, cpSync, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { info } from '../../dist/index.js'
import { all, brief, cli, cliInto, fails, folder, script, statuses } from '../helpers.js'
import { PRINT_BLOCKING_CALLS } from '../local/blocking.js'
import { add, newStore, pathsIn, someFiles, using } from '../store/stores.js'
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
