// A real tree: this project's node_modules and /usr/share. TREE names another folder.
import { closeSync, openSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { cli, cliWithMemory, race, report, reportSpeed, run, settle } from './tools.js'

const ROUNDS = Number(process.env.ROUNDS ?? 3)
const CAPTURE = { stdio: ['ignore', 'pipe', 'ignore'] }
const BARE = fileURLToPath(new URL('bare.cjs', import.meta.url))

export default function (folder) {
  const [store, repository, out, sums] = ['store', 'restic', 'out', 'SUMS'].map((name) =>
    join(folder, name)
  )
  const tree = process.env.TREE ?? copyTree(join(folder, 'tree'))
  const env = { ...process.env, RESTIC_PASSWORD: 'bench', RESTIC_REPOSITORY: repository }
  const restic = (...args) => run('restic', ['--no-cache', '--quiet', ...args], { env })
  const without = (path, work) => () => {
    rmSync(path, { recursive: true, force: true })
    settle()
    return work()
  }
  const against = (work, ours, theirs, least, bareJob) => {
    const floor = bareJob ? [() => run(process.execPath, [BARE, bareJob, tree])] : []
    const [own, peer, bare] = race([ours, theirs, ...floor], ROUNDS)
    reportSpeed(work, own, peer, least)
    if (bare) reportSpeed('  the same by bench/bare.cjs', bare, peer, least)
    return own
  }

  const add = against(
    'add, against restic backup',
    without(store, () => cliWithMemory(['add', store, tree])),
    without(repository, () => restic('init') && restic('backup', tree)),
    1.1
  )
  report('its peak memory', 'the median', add.mib, ' MiB', { most: 350 })
  against(
    'verify, against restic check --read-data',
    () => cli(['verify', store]),
    () => restic('check', '--read-data'),
    1
  )
  const placed = join(folder, 'in-place')
  against(
    'add --in-place, against restic backup',
    without(placed, () => cli(['add', placed, tree, '--in-place'])),
    without(repository, () => restic('init') && restic('backup', tree)),
    1.2
  )
  const { files, bytes } = JSON.parse(cli(['info', placed, '--json'], CAPTURE).stdout)
  const taken = parseInt(run('du', ['-sk', placed], CAPTURE).stdout) * 1024
  report(
    'its store',
    'of 0.5% of the content and 1 KiB a file',
    (100 * taken) / (bytes / 200 + 1024 * files),
    '%',
    { most: 100 }
  )
  against(
    'verify in place, against stored',
    () => cli(['verify', placed]),
    () => cli(['verify', store]),
    1
  )
  against(
    'extract, against restic restore',
    without(out, () => cli(['extract', store, out])),
    without(out, () => restic('restore', 'latest', '--target', out)),
    1.2
  )
  rmSync(out, { recursive: true })
  settle()
  against(
    'hash --hash sha256, against rhash -r',
    () => cli(['hash', tree, '--hash', 'sha256']),
    () => run('rhash', ['-r', '--sha256', tree]),
    1.2,
    'hash'
  )

  const list = openSync(sums, 'w')
  cli(['manifest', tree], { stdio: ['ignore', list, 'ignore'] })
  closeSync(list)
  against(
    'check, against sha256sum -c',
    () => cli(['check', tree, sums]),
    () => run('sha256sum', ['-c', sums], { cwd: tree }),
    1.5
  )
  against(
    'dupes, against jdupes -r',
    () => cli(['dupes', tree]),
    () => run('jdupes', ['-q', '-r', tree]),
    0.7,
    'dupes'
  )
}

function copyTree(tree) {
  run('cp', ['-a', '/usr/share', tree])
  run('cp', ['-a', fileURLToPath(new URL('../node_modules', import.meta.url)), tree])
  // A drive cannot hold these names.
  run('find', [tree, '-name', '*\\\\*', '-delete'])
  // rhash fails on a link that leads nowhere.
  run('find', [tree, '-xtype', 'l', '-delete'])
  return tree
}
