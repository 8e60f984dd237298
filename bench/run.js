// npm run bench [-- name…]: each benchmark measures us and a peer in turn, in the same run.
import { mkdtemp, rm } from 'node:fs/promises'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'

const USUAL = ['tree', 'app', 'drive', 'check', 'content', 'local', 'recovery', 'peers', 'download']
const names = process.argv.length > 2 ? process.argv.slice(2) : USUAL

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}\n`)
for (const name of names) {
  if (![...USUAL, 'large', 'live', 'scale', 'serve', 'share', 'tiny-files'].includes(name))
    throw new Error(`no benchmark is called ${name}`)
  const folder = await mkdtemp(join(tmpdir(), 'hashes-bench-'))
  try {
    console.log(`# ${name}`)
    await (await import(`./${name}.js`)).default(folder)
    console.log()
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
