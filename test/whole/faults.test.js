import { chmodSync, readdirSync, writeFileSync } from 'node:fs'
import { readlink } from 'node:fs/promises'
import { join } from 'node:path'
import test from 'brittle'
import {
  check,
  exportObjects,
  extract,
  hashPaths,
  importPaths,
  ObjectFolder,
  readCatalog
} from '../../dist/index.js'
import { workbook } from '../catalog/samples.js'
import {
  all,
  CLI,
  cli,
  cliInto,
  contents,
  fails,
  file,
  folder,
  md5,
  MiB,
  noise,
  run,
  script,
  setup,
  sha1
} from '../helpers.js'
import { NEEDS } from '../tools.js'

/** A limit on the size of files fails writes as a full disk does, and needs no privileges. */
const withLittleRoom = (args) =>
  run('bash', ['-c', 'ulimit -f 2048; exec "$@"', 'bash', process.execPath, CLI, ...args])

test('a full disk gives a clear error and leaves nothing half-written', NEEDS.linux, async (t) => {
  const source = folder(t, { large: noise(20 * MiB) })
  const [store, out, objects] = [join(folder(t), 'store'), folder(t), folder(t)]
  const clear = ({ status, stdout, stderr }, pattern) =>
    t.alike(
      [status > 0, pattern.test(stdout + stderr), /\n\s+at /.test(stderr)],
      [true, true, false],
      `${pattern}`
    )

  clear(await withLittleRoom(['add', store, source]), /could not be written.*free space/)
  t.is((await cli(['add', store, source])).status, 0)
  t.is((await cli(['verify', store])).status, 0)
  clear(await withLittleRoom(['extract', store, out]), /larger than/)
  clear(await withLittleRoom(['objects', 'export', source, objects]), /larger than/)
  t.alike([contents(out), contents(objects)], [{}, {}])
  clear(await cliInto('/dev/full', ['manifest', source]), /disk is full/)
})

test("a worker's death fails its job, and the next job works", async (t) => {
  const source = folder(
    t,
    Object.fromEntries(Array.from({ length: 600 }, (_, index) => [index, 'x']))
  )
  const { stdout, stderr } = await script(
    `import { hashFile, importPaths, openStore } from 'hyperdrive-hashes'
    const [store, source, large] = process.argv.slice(1)
    const drive = await openStore(store, { create: true })
    const exits = []
    const kill = (worker) => exits.push(worker.terminate())
    const attempt = (work) => work.then(() => 'done', (error) => error.code).then(console.log)
    const importAll = async () => { for await (const result of importPaths(drive, source)) void result }
    process.on('worker', kill)
    await attempt(drive.put('/a', Buffer.alloc(9e6)))
    await attempt(hashFile(large))
    await attempt(importAll())
    console.log(drive.version)
    process.off('worker', kill)
    await Promise.all(exits)
    await attempt(drive.put('/a', Buffer.alloc(9e6)).then(() => drive.get('/a')))
    await drive.close()`,
    join(folder(t), 'store'),
    source,
    file(t, 'large', noise(9 * MiB))
  )
  t.alike([stdout, stderr], ['WORKER_FAILED\nWORKER_FAILED\nWORKER_FAILED\n1\ndone\n', ''])
})

test(
  'work that fails or is dropped leaks no descriptor and no temporary file',
  NEEDS.linux,
  async (t) => {
    const source = folder(t, { a: noise(5 * MiB, 1), b: noise(20 * MiB, 2), c: noise(20 * MiB, 3) })
    const { drive } = await setup(t)
    const [out, objects] = [folder(t), await ObjectFolder.open(folder(t), { compression: 'gzip' })]
    const catalog = file(t, 'sums', ['a', 'b', 'c'].map((name) => `${md5('')}  ${name}\n`).join(''))
    await all(importPaths(drive, source))
    async function* breaking(first) {
      yield first
      throw Object.assign(new Error('the source broke'), { code: 'BROKE' })
    }

    async function misbehave() {
      const runs = [
        hashPaths([source]),
        extract(drive, out),
        exportObjects(drive, objects),
        check(source, catalog),
        readCatalog(file(t, 'x', workbook())),
        importPaths(drive, source, { checksum: true })
      ]
      for (const results of runs) for await (const result of results) if (result) break
      await fails(t, 'BROKE', objects.add(breaking(noise(3 * MiB))))
      await fails(t, 'BROKE', all(check(source, breaking(`${sha1('')}  a\n`))))
    }
    await misbehave()
    const links = await Promise.all(
      readdirSync('/proc/self/fd').map((fd) => readlink(`/proc/self/fd/${fd}`).catch(() => ''))
    )
    t.alike(
      links.filter((link) => /hashes-/.test(link) && !/\/db\b|CORESTORE/.test(link)),
      []
    )
    t.alike(
      [out, objects.root].flatMap((root) =>
        readdirSync(root).filter((name) => name.endsWith('.tmp'))
      ),
      []
    )
  }
)

test(
  'what may not be read is reported, and is never excused as missing',
  NEEDS.linux,
  async (t) => {
    const source = folder(t, { good: '1', secret: '2', 'closed/file': '3' })
    const catalog = join(source, 'SUMS')
    writeFileSync(catalog, `${md5('1')}  good\n${md5('3')}  closed/file\n`)
    const store = folder(t)
    chmodSync(source, 0o755)
    for (const name of ['secret', 'closed']) chmodSync(join(source, name), 0)
    const { stdout, stderr } = await script(
      `import { execFileSync } from 'node:child_process'
    import { check, hashBytes, importPaths, openStore } from 'hyperdrive-hashes'
    const [store, source, catalog] = process.argv.slice(1)
    const drive = await openStore(store, { create: true })
    const show = async (results) => { for await (const { path, status } of results) console.log(status, path) }
    // Root may read anything. What loads lazily must be loaded before it gives that up.
    await hashBytes('')
    if (process.getuid() === 0) {
      execFileSync('chown', ['-R', '65534', store])
      process.seteuid(65534)
    }
    await show(importPaths(drive, source))
    await show(check(source, catalog, { ignoreMissing: true }))
    process.seteuid(process.getuid())
    await drive.close()`,
      store,
      source,
      catalog
    )
    chmodSync(join(source, 'closed'), 0o700)
    const imported = ['added /SUMS', 'failed /closed', 'added /good', 'failed /secret']
    const checked = ['match good', 'unchecked closed/file', 'extra secret']
    t.alike([stdout.trim().split('\n'), stderr], [[...imported, ...checked], ''])
  }
)
