// Slow, and needs 40 GiB of disk, so it runs only by name: npm run bench -- scale
// FILES lists the numbers of files to try.
import {
  closeSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  rmSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import {
  cliWithMemory,
  MiB,
  pathOf,
  report,
  run,
  settle,
  startSharing,
  startWithMemory,
  writeNoise
} from './tools.js'

const COUNTS = (process.env.FILES ?? '100000,1000000,3000000').split(',').map(Number)
const MILLION = 1_000_000

export default async function (folder) {
  const tree = join(folder, 'tree')
  let earlier
  for (const count of COUNTS) {
    growTree(tree, earlier?.count ?? 0, count)
    const figures = await measure(tree, join(folder, String(count)), count)
    for (const [name, { seconds, mib }] of Object.entries(figures)) {
      const work = `${name}, ${count} files`
      if (count <= MILLION) report(work, `${seconds.toFixed(1)} s`, mib, ' MiB', { most: 512 })
      else console.log(`${work}: ${Math.round(mib)} MiB; ${seconds.toFixed(1)} s`)
      const before = earlier?.figures[name]
      if (!before) continue
      const slowing = seconds / count / (before.seconds / earlier.count)
      report('  time for each file', `against ${earlier.count} files`, slowing, 'x', { most: 1.2 })
      const growth = ((mib - before.mib) * MiB) / (count - earlier.count)
      if (earlier.count >= MILLION)
        report('  each further file', 'peak memory', growth, ' bytes', { most: 150 })
    }
    earlier = { count, figures }
  }
}

/** Files of one size, so that `dupes` has to read them all. One in a hundred is a copy. */
function growTree(tree, from, to) {
  for (let index = from; index < to; index++) {
    const path = join(tree, pathOf(index))
    if (index === from || index % 500 === 0) mkdirSync(join(path, '..'), { recursive: true })
    writeFileSync(path, String(index % 100 === 99 ? index - 1 : index).padEnd(200, '.'))
  }
  // Its blocks lie in a blob file, and those of the others in tables.
  if (from === 0) writeNoise(join(tree, 'large'), MiB)
  settle()
}

async function measure(tree, folder, count) {
  const [store, catalog] = [join(folder, 'store'), join(folder, 'SHA1SUMS')]
  mkdirSync(folder)
  const list = openSync(catalog, 'w+')
  const manifest = cliWithMemory(['manifest', tree, '--hash', 'sha1'], {
    stdio: ['ignore', list, 'pipe']
  })
  const digest = Buffer.alloc(40)
  readSync(list, digest, 0, digest.length, 0)
  closeSync(list)
  const figures = {
    manifest,
    'check of a folder': cliWithMemory(['check', tree, catalog]),
    dupes: cliWithMemory(['dupes', tree]),
    add: cliWithMemory(['add', store, tree]),
    'check of a store': cliWithMemory(['check', store, catalog]),
    'ls --at': cliWithMemory(['ls', store, '--at', String(count)]),
    verify: cliWithMemory(['verify', store]),
    'find --rebuild': cliWithMemory(['find', store, String(digest), '--rebuild']),
    ...(await measureOthers(tree, folder, store, catalog))
  }
  run('rm', ['-r', folder])
  return figures
}

async function measureOthers(tree, folder, store, catalog) {
  const out = join(folder, 'out')
  function writing(...commands) {
    const figures = commands.map(([name, ...args]) => [name, cliWithMemory(args)])
    run('rm', ['-r', out])
    return Object.fromEntries(figures)
  }
  const moved = join(folder, 'MOVED')
  writeFileSync(moved, readFileSync(catalog, 'utf8').replace(/ {2}d/g, '  old'))
  return {
    hash: cliWithMemory(['hash', tree]),
    'check, all moved': cliWithMemory(['check', tree, moved]),
    'add again, unchanged': cliWithMemory(['add', store, tree, '--delete']),
    ...writing(['extract', 'extract', store, out]),
    ...writing(
      ['bag create', 'bag', 'create', tree, out],
      ['bag validate', 'bag', 'validate', out]
    ),
    ...(await measurePeers(store, out)),
    log: cliWithMemory(['log', store]),
    repair: measureRebuild(store, tree),
    backfill: cliWithMemory(['backfill', store, '--hash', 'md5']),
    rm: cliWithMemory(['rm', store, '/'])
  }
}

async function measurePeers(store, mirror) {
  const { key, bootstrap, stop } = await startSharing(store)
  const args = ['clone', key, mirror, '--quiet', '--bootstrap', bootstrap.join()]
  const clone = await startWithMemory(args).figures
  return { clone, 'share, until it is reachable': await stop() }
}

/** Without CURRENT every block is copied, and the lost blob file makes it look through the folder. */
function measureRebuild(store, tree) {
  const db = join(store, 'db')
  rmSync(join(db, 'CURRENT'))
  const blobs = readdirSync(db).filter((name) => name.endsWith('.blob'))
  for (const name of blobs) rmSync(join(db, name))
  return cliWithMemory(['repair', store, '--from', tree])
}
