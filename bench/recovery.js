import { closeSync, openSync, readdirSync, readSync, rmSync, statSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { cli, cliWithMemory, MiB, pathOf, race, report, settle, writeTree } from './tools.js'

function flipBit(store, ending) {
  const paths = readdirSync(join(store, 'db'))
    .filter((name) => name.endsWith(ending))
    .map((name) => join(store, 'db', name))
  const [path] = paths.sort((a, b) => statSync(b).size - statSync(a).size)
  // A mended block stays in its file, so each round needs a new place.
  const [file, byte, at] = [
    openSync(path, 'r+'),
    Buffer.alloc(1),
    Math.floor(statSync(path).size * (0.1 + 0.7 * Math.random()))
  ]
  readSync(file, byte, 0, 1, at)
  writeSync(file, Buffer.of(byte[0] ^ 1), 0, 1, at)
  closeSync(file)
}

function reportTime(work, ours, theirs, most) {
  const detail = `${ours.seconds.toFixed(1)} s against ${theirs.seconds.toFixed(1)} s`
  report(work, detail, ours.seconds / theirs.seconds, 'x', { most })
  report('its peak memory', `the other took ${Math.round(theirs.mib)} MiB`, ours.mib, ' MiB', {
    most: 512
  })
}

export default function (folder) {
  const [files, store] = [join(folder, 'files'), join(folder, 'store')]
  writeTree(files, 2048, MiB)
  function repair(ending) {
    flipBit(store, ending)
    const result = cliWithMemory(['repair', store, '--from', files])
    if (!result.stderr.includes('is restored'))
      throw new Error(`nothing was mended: ${result.stderr}`)
    rmSync(`${store}.damaged`, { recursive: true, force: true })
    settle()
    return result
  }
  function add() {
    rmSync(store, { recursive: true, force: true })
    settle()
    return cliWithMemory(['add', store, files])
  }

  const [imported, rebuilt] = race([add, () => repair('.sst')], 3)
  reportTime('rebuild a store of 2 GiB, over its import', rebuilt, imported, 2)
  const mends = race([() => repair('.blob'), () => cliWithMemory(['verify', store])], 3)
  reportTime('mend one block of it from a folder, over a verify', ...mends, 1.5)
  const [ls] = race([() => cli(['ls', store, pathOf(1000)])])
  console.log(`ls of one path: ${ls.seconds.toFixed(2)} s`)
}
