// npm run test:windows [-- folder…]: runs the tests on Node for Windows, under Wine unless this is Windows.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { lacksCommand } from '../tools.js'
import { install, isolated } from './system.js'

const NODE = 'nodejs=20.20'
const cache = join(tmpdir(), 'hyperdrive-hashes-wine')
const args = ['test/run.js', ...process.argv.slice(2)]

// Under Wine 8, Node cannot use a Unix pipe, so its output goes through the file $0.
const SCRIPT = `
  : >"$0"
  { wine winecfg -v win10 && wine "$@"; } </dev/null >>"$0" 2>&1 &
  tests=$!
  tail -n +1 -f --pid=$tests "$0" &
  wait $tests; status=$?
  wineserver -k; wait
  exit $status`

/** The node.exe that WINDOWS_NODE names, or else conda-forge's. */
function nodeForWindows() {
  if (process.env.WINDOWS_NODE) return resolve(process.env.WINDOWS_NODE)
  const folder = join(cache, 'node')
  const exe = join(folder, 'node.exe')
  if (existsSync(exe)) return exe
  if (lacksCommand('micromamba')) {
    console.error(
      'This needs Node for Windows. Install micromamba, or set WINDOWS_NODE to a node.exe.'
    )
    process.exit(2)
  }
  const source = ['--override-channels', '-c', 'conda-forge', '--platform', 'win-64', '--no-deps']
  execFileSync('micromamba', ['create', '-y', '-q', '-p', folder, ...source, NODE])
  return exe
}

function underWine() {
  install(['wine'], ['wine', 'wine64'])
  mkdirSync(cache, { recursive: true })
  const exe = nodeForWindows()
  const env = {
    ...process.env,
    WINEPREFIX: join(cache, 'prefix'),
    WINEDEBUG: '-all',
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
    LC_ALL: 'C.UTF-8',
    NODE_OPTIONS: `--require "Z:${resolve('test/platform/wine.cjs')}"`
  }
  const log = join(cache, 'output.log')
  // Runs take turns, since each ends by stopping all that runs in the prefix.
  return isolated(['flock', '-o', cache, 'sh', '-c', SCRIPT, log, exe, ...args], { env })
}

process.exitCode =
  process.platform === 'win32'
    ? (spawnSync(process.execPath, args, { stdio: 'inherit' }).status ?? 1)
    : underWine()
