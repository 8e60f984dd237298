// SCALE=0.1 in the environment makes the work a tenth of its size.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import {
  cli,
  cliWithMemory,
  GiB,
  MiB,
  pathOf,
  race,
  report,
  reportSpeed,
  run,
  settle,
  writeNoise,
  writeTree
} from './tools.js'

const SCALE = Number(process.env.SCALE ?? 1)
const SIZE = Math.round(GiB * SCALE)
const COUNT = Math.round(500 * SCALE)
const SMALL = 16 * 1024
const SERVER = fileURLToPath(new URL('web-server.js', import.meta.url))

const sha256 = (path) => String(execFileSync('sha256sum', [path])).slice(0, 64)

async function withServer(root, delay, use) {
  const server = spawn(process.execPath, [SERVER, root, delay], {
    stdio: ['ignore', 'pipe', 'inherit']
  })
  try {
    use(`http://127.0.0.1:${Number(await once(server.stdout, 'data'))}`)
  } finally {
    server.kill()
  }
}

export default async function (folder) {
  const [site, out] = [join(folder, 'site'), join(folder, 'out')]
  const afresh = (work) => () => {
    rmSync(out, { recursive: true, force: true })
    mkdirSync(out)
    settle()
    return work()
  }

  writeNoise(join(site, 'disk.iso'), SIZE)
  const digest = sha256(join(site, 'disk.iso'))
  await withServer(site, 0, (origin) => {
    const url = `${origin}/disk.iso`
    const [ours, theirs] = race([
      afresh(() => cliWithMemory(['download', url, out, '--expect', `sha256:${digest}`])),
      afresh(() => run('sh', ['-c', `curl -fsSO ${url} && sha256sum disk.iso`], { cwd: out }))
    ])
    const work = `download ${Math.round(SIZE / MiB)} MiB, verified`
    reportSpeed(`${work}, against curl and then sha256sum`, ours, theirs, 1.2)
    report(`${work}, memory`, 'at its peak', ours.mib, ' MiB', { most: 200 })
  })

  writeTree(site, COUNT, SMALL)
  await withServer(site, 50, (origin) => {
    const files = Array.from({ length: COUNT }, (_, index) => pathOf(index)).map(
      (path) =>
        `<file name="${path}"><size>${SMALL}</size><hash type="sha-256">${sha256(join(site, path))}</hash><url>${origin}/${path}</url></file>`
    )
    const list = join(folder, 'all.meta4')
    writeFileSync(
      list,
      `<?xml version="1.0"?><metalink xmlns="urn:ietf:params:xml:ns:metalink">${files.join('\n')}</metalink>`
    )
    const [ours, theirs] = race([
      afresh(() => cli(['download', list, out, '--jobs', '4'])),
      afresh(() => run('aria2c', ['--no-conf', '-q', '-j', '4', '-d', out, '-M', list]))
    ])
    reportSpeed(
      `download ${COUNT} files of 16 KiB behind 50 ms, 4 at a time, against aria2`,
      ours,
      theirs,
      1
    )
  })
}
