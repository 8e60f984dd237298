import { randomBytes } from 'node:crypto'
import { appendFileSync, closeSync, copyFileSync, openSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import {
  cli,
  cliWithMemory,
  GiB,
  race,
  report,
  reportSpeed,
  ROUNDS,
  run,
  writeTree
} from './tools.js'

export default function (folder) {
  const [files, store, catalog] = ['files', 'store', 'catalog'].map((name) => join(folder, name))
  const intoCatalog = (write) => {
    const output = openSync(catalog, 'w')
    write({ cwd: files, stdio: ['ignore', output, 'pipe'] })
    closeSync(output)
  }

  writeTree(files, 2000, Math.round((2 * GiB) / 2000))
  cli(['add', store, files, '--hash', 'md5,sha256'])
  intoCatalog((options) => run('hashdeep', ['-r', '-l', '.'], options))
  const audits = race([
    () => cli(['check', store, catalog, '--strict']),
    () => run('hashdeep', ['-a', '-k', catalog, '-r', '-l', '.'], { cwd: files })
  ])
  reportSpeed('check a drive of 2 GiB in 2,000 files, against hashdeep -a', ...audits, 10)

  for (const path of [files, store]) rmSync(path, { recursive: true })
  cli(['add', store, writeTree(files, 100_000, 64)])
  intoCatalog((options) => cli(['manifest', store, '--hash', 'sha1'], options))
  const [one, five] = [1e6, 5e6].map((rows) => {
    const padded = `${catalog}-${rows}`
    copyFileSync(catalog, padded)
    for (let row = 100_000; row < rows; row += 10_000)
      appendFileSync(padded, strangers(row, 10_000))
    return race(
      [() => cliWithMemory(['check', store, padded, '--json'], { status: 1 })],
      Math.min(3, ROUNDS)
    )[0]
  })
  report(
    '5 million rows against 100,000 files, peak memory',
    `${five.seconds.toFixed(1)} s`,
    five.mib,
    ' MiB',
    { most: 512 }
  )
  report(
    'its time, over that of 1 million rows',
    `${one.seconds.toFixed(1)} s for those`,
    five.seconds / one.seconds,
    'x',
    { most: 5 }
  )
}

function strangers(first, count) {
  const digests = randomBytes(20 * count)
  const line = (_, row) =>
    `${digests.toString('hex', 20 * row, 20 * row + 20)}  other/${first + row}.bin\n`
  return Array.from({ length: count }, line).join('')
}
