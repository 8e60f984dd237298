// Slow, and needs 40 GiB of disk, so it runs only by name: npm run bench -- scale
// FILES lists the numbers of files to try.
import { closeSync, mkdirSync, openSync, readSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { cliWithMemory, MiB, pathOf, report, run, settle } from './tools.js'

const COUNTS = (process.env.FILES ?? '100000,1000000,3000000').split(',').map(Number)
const MILLION = 1_000_000

export default function (folder) {
  const tree = join(folder, 'tree')
  let earlier
  for (const count of COUNTS) {
    growTree(tree, earlier?.count ?? 0, count)
    const figures = measure(tree, join(folder, String(count)), count)
    for (const [name, { seconds, mib }] of Object.entries(figures)) {
      const work = `${name}, ${count} files`
      if (count <= MILLION) report(work, `${seconds.toFixed(1)} s`, mib, ' MiB', { most: 512 })
      else console.log(`${work}: ${Math.round(mib)} MiB; ${seconds.toFixed(1)} s`)
      if (!earlier) continue
      const before = earlier.figures[name]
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
  settle()
}

function measure(tree, folder, count) {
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
    'find --rebuild': cliWithMemory(['find', store, String(digest), '--rebuild'])
  }
  run('rm', ['-r', folder])
  return figures
}
