// What the runs on Wine and on other disks need of this machine. They need Debian and root.
import { execFileSync, spawnSync } from 'node:child_process'
import { lacksCommand } from '../tools.js'

/** Installs Debian's `packages` if any of `commands` is missing. */
export function install(commands, packages) {
  if (process.platform !== 'linux' || process.getuid() !== 0) {
    console.error('This needs Linux and root, to install packages and to make namespaces.')
    process.exit(2)
  }
  if (![...commands, 'ip'].some(lacksCommand)) return
  const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } }
  execFileSync('apt-get', ['update', '-qq'], options)
  const flags = ['-y', '-qq', '--no-install-recommends']
  execFileSync('apt-get', ['install', ...flags, 'iproute2', ...packages], options)
}

/** Runs a command with mounts of its own and no network but loopback, and gives its exit status. */
export function isolated(command, options) {
  const start = ['-mn', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh']
  return spawnSync('unshare', [...start, ...command], { stdio: 'inherit', ...options }).status ?? 1
}
