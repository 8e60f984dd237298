// Slow, and needs 25 GiB of disk, so it runs only by name: npm run bench -- scale
import { closeSync, openSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { cli, cliWithMemory, GiB, job, report, writeTree } from './tools.js'

export default function (folder) {
  const [files, store, catalog] = ['files', 'store', 'catalog'].map((name) => join(folder, name))

  growth('20,000 to 200,000 files', [20_000, 200_000], (count) => {
    const add = cliWithMemory(['add', store, writeTree(files, count, 4096)])
    const output = openSync(catalog, 'w')
    cli(['manifest', store, '--hash', 'sha1'], { stdio: ['ignore', output, 'pipe'] })
    closeSync(output)
    const find = ['find', store, readFileSync(catalog, 'latin1').slice(0, 40)]
    const figures = {
      add,
      ls: cliWithMemory(['ls', store]),
      verify: cliWithMemory(['verify', store]),
      check: cliWithMemory(['check', store, catalog]),
      'verify, nothing due': cliWithMemory(['verify', store, '--older-than', '1d']),
      'find --rebuild': cliWithMemory([...find, '--rebuild']),
      find: cliWithMemory(find)
    }
    const [idle, { ls }] = [figures['verify, nothing due'], figures]
    report(
      `nothing due in ${count} files, over ls`,
      `${Math.round(idle.mib)} MiB`,
      idle.seconds / ls.seconds,
      'x',
      { most: 1.5 }
    )
    for (const path of [files, store]) rmSync(path, { recursive: true })
    return figures
  })

  growth('1 to 10 GiB', [GiB, 10 * GiB], (size) => {
    const figures = { write: job('write', store, size), read: job('read', store, size) }
    rmSync(store, { recursive: true })
    return figures
  })
}

function growth(label, sizes, measure) {
  const [small, large] = sizes.map(measure)
  for (const name of Object.keys(small)) {
    const [from, to] = [small[name], large[name]].map(
      ({ seconds, mib }) => `${seconds.toFixed(1)} s, ${Math.round(mib)} MiB`
    )
    const ratio = large[name].seconds / sizes[1] / (small[name].seconds / sizes[0])
    report(`${name}, time for each unit from ${label}`, `${from} to ${to}`, ratio, 'x', {
      most: 1.5
    })
  }
}
