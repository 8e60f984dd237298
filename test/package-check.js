// npm run test:package: installs the package outside the checkout, packed and from git, and uses it.
import assert from 'node:assert/strict'
import { execFileSync, execSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync
} from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { BARE, BARE_OVERRIDES, tryPortable } from './portable-check.js'
import { ON_WINDOWS } from './tools.js'

const repo = fileURLToPath(new URL('..', import.meta.url))
const work = mkdtempSync(join(tmpdir(), 'hashes-package-'))
const stdio = ['ignore', 'pipe', 'inherit']
const node = (cwd, ...args) =>
  execFileSync(process.execPath, args, { cwd, encoding: 'utf8', stdio })

// On Windows, npm and what it puts into .bin are batch files, which only cmd.exe can start.
const run = (cwd, ...words) =>
  ON_WINDOWS
    ? execSync(words.map((word) => (word === 'npm' ? word : `"${word}"`)).join(' '), {
        cwd,
        encoding: 'utf8',
        stdio
      })
    : execFileSync(words[0], words.slice(1), { cwd, encoding: 'utf8', stdio })

// Large enough to need the workers.
const content = Buffer.alloc(5_000_000, 'package')
const md5 = createHash('md5').update(content).digest('hex')

const CONSUMER = `
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { HashesError, openStore, type HashedDrive } from 'hyperdrive-hashes'

const drive: HashedDrive = await openStore('library', { create: true, hashes: ['md5'] })
await pipeline(createReadStream('large'), drive.createWriteStream('/large'))
const status: string | undefined = (await drive.verify('/large'))?.status
// @ts-expect-error
void (() => drive.put('/a', 1))
const error: unknown = await drive.put('/a', '', { size: 1 }).catch((error: unknown) => error)
console.log((await drive.hashes('/large'))?.md5, status, error instanceof HashesError && error.code)
await drive.close()
`

function tryInstalled(name, specs, overrides) {
  const app = join(work, name)
  mkdirSync(app)
  writeFileSync(
    join(app, 'package.json'),
    JSON.stringify({ private: true, type: 'module', overrides })
  )
  writeFileSync(join(app, 'large'), content)
  writeFileSync(join(app, 'consumer.ts'), CONSUMER)
  copyFileSync(join(repo, 'test/readme-calls.ts'), join(app, 'readme-calls.ts'))
  run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...specs)

  const cli = join(app, 'node_modules/.bin/hyperdrive-hashes')
  run(app, cli, 'add', 'store', 'large', '--hash', 'md5')
  assert.equal(run(app, cli, 'manifest', 'store', '--hash', 'md5'), `${md5}  large\n`)
  run(app, cli, 'verify', 'store')

  node(
    app,
    join(repo, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'consumer.ts',
    'readme-calls.ts'
  )
  assert.equal(node(app, 'consumer.js'), `${md5} ok SIZE_MISMATCH\n`)

  const dist = join(app, 'node_modules/hyperdrive-hashes/dist')
  for (const file of readdirSync(dist, { recursive: true }).filter((file) =>
    file.endsWith('.d.ts')
  )) {
    const code = readFileSync(join(dist, file), 'utf8').replace(/\/\*.*?\*\//gs, '')
    assert.doesNotMatch(code, /\bany\b/, `${file} has an "any"`)
  }
  console.log(`ok: installed ${name}`)
  return app
}

try {
  const tarball = run(
    repo,
    'npm',
    'pack',
    '--silent',
    '--ignore-scripts',
    '--pack-destination',
    work
  ).trim()
  tryPortable(tryInstalled('packed', [join(work, tarball), BARE], BARE_OVERRIDES))
  tryInstalled('from-git', [`git+${pathToFileURL(repo)}`])
} finally {
  rmSync(work, { recursive: true, force: true })
}
