// Small files on a network share. SHARE names a folder on one: SHARE=/mnt/nas npm run bench -- share
import { spawnSync } from 'node:child_process'
import { closeSync, mkdtempSync, openSync } from 'node:fs'
import { join } from 'node:path'
import { cli, race, reportSpeed, run, writeNoise } from './tools.js'

const ROUNDS = Number(process.env.ROUNDS ?? 3)
const FILES = 2060
const FILES_IN_FOLDER = Number(process.env.FILES_IN_FOLDER ?? 20)

export default function (folder) {
  if (!process.env.SHARE) throw new Error('set SHARE to a folder on a network share')
  const shared = mkdtempSync(join(process.env.SHARE, 'hashes-bench-'))
  try {
    measure(folder, shared)
  } finally {
    // Some shares refuse to remove a folder, which should not cost the figures.
    spawnSync('rm', ['-rf', shared])
  }
}

function measure(folder, shared) {
  const [local, sums] = [join(folder, 'tree'), join(folder, 'SUMS')]
  const tree = join(shared, 'tree')
  for (let index = 0; index < FILES; index++)
    writeNoise(
      join(local, `d${Math.floor(index / FILES_IN_FOLDER)}`, `f${index}`),
      1000 + ((index * 7919) % 30_000)
    )
  const list = openSync(sums, 'w')
  cli(['manifest', local], { stdio: ['ignore', list, 'ignore'] })
  closeSync(list)
  cli(['add', join(folder, 'store'), local])
  cli(['extract', join(folder, 'store'), tree])

  let count = 0
  const fresh = (parent) => join(parent, `round${count++}`)
  const against = (work, ours, theirs, least) =>
    reportSpeed(work, ...race([ours, theirs], ROUNDS), least)
  const hashsum = () => run('rclone', ['hashsum', 'sha256', tree])
  function backup() {
    const env = { ...process.env, RESTIC_PASSWORD: 'bench', RESTIC_REPOSITORY: fresh(folder) }
    run('restic', ['--no-cache', 'init'], { env })
    return run('restic', ['--no-cache', '--quiet', 'backup', tree], { env })
  }
  against('hash, against rclone hashsum', () => cli(['hash', tree, '--hash', 'sha256']), hashsum, 2)
  against('check, against the same', () => cli(['check', tree, sums]), hashsum, 2)
  against('add, against restic backup', () => cli(['add', fresh(folder), tree]), backup, 2)
  const inPlace = () => cli(['add', fresh(folder), tree, '--in-place'])
  against('add --in-place, against the same', inPlace, backup, 2)
  against(
    'extract, against rclone copy',
    () => cli(['extract', join(folder, 'store'), fresh(shared)]),
    () => run('rclone', ['copy', local, fresh(shared)]),
    1.2
  )
}
