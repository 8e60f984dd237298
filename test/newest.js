// npm run test:newest: runs the tests in a copy of the checkout, on the newest Holepunch releases.
import { execSync } from 'node:child_process'
import { cpSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { inRepo } from './helpers.js'

// prettier-ignore
const HOLEPUNCH = [
  'corestore', 'device-file', 'hyperbee', 'hyperblobs', 'hypercore', 'hypercore-crypto',
  'hypercore-storage', 'hyperdht', 'hyperdrive', 'hyperswarm'
]
const LEFT_OUT = ['.git', 'dist', 'node_modules', 'package-lock.json']

const copy = mkdtempSync(join(tmpdir(), 'hashes-newest-'))
const npm = (line) => execSync(`npm ${line}`, { cwd: copy, stdio: 'inherit' })
try {
  cpSync(inRepo(''), copy, {
    recursive: true,
    filter: (path) => !LEFT_OUT.includes(basename(path))
  })
  npm(`install --save-exact ${HOLEPUNCH.map((name) => `${name}@latest`).join(' ')}`)
  npm(`ls --depth=0 ${HOLEPUNCH.join(' ')}`)
  npm('test')
} finally {
  rmSync(copy, { recursive: true, force: true })
}
