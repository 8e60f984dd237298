import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { finished } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import test from 'brittle'
import fc from 'fast-check'
import { findByHash, importPaths } from '../../dist/index.js'
import { all, folder, md5, MiB, noise, SEED, setup, sha1 } from '../helpers.js'

const PATHS = ['/a', '/b', '/c']
const CONTENTS = [0, 1, 70_000, 70_000, MiB + 5, 2 * MiB + 5].map(noise)

const step = fc.record({
  action: fc.constantFrom(
    'put',
    'stream',
    'dedup',
    'plain',
    'abort',
    'refuse',
    'del',
    'import',
    'backfill',
    'read'
  ),
  content: fc.nat(CONTENTS.length - 1),
  pause: fc.nat(3)
})

// Each path has its own sequence of steps, so its last write is known. The sequences run at once,
// and every backfill and read covers all the paths.
test('random concurrent work agrees with a model', async (t) => {
  const agrees = fc.asyncProperty(
    fc.tuple(...PATHS.map(() => fc.array(step, { maxLength: 10 }))),
    async (sequences) => {
      const { drive, plain } = await setup(t)
      const model = new Map()
      const everHeld = new Set(PATHS.map((path) => `${path} none`))

      const actions = {
        put: (path, bytes) => drive.put(path, bytes),
        stream: (path, bytes) => finished(drive.createWriteStream(path).end(bytes)),
        dedup: (path, bytes) => finished(drive.createWriteStream(path, { dedup: true }).end(bytes)),
        plain: (path, bytes) => plain.put(path, bytes),
        del: (path) => drive.del(path),
        async import(path, bytes) {
          const source = folder(t)
          writeFileSync(join(source, path), bytes)
          const [{ error }] = await all(
            importPaths(drive, source, { checksum: true, dedupe: bytes.length % 2 === 0 })
          )
          if (error) throw error
        },
        async abort(path, bytes) {
          const stream = drive.createWriteStream(path)
          stream.write(bytes)
          await sleep(1)
          await finished(stream.destroy()).catch(() => {})
        },
        refuse: (path, bytes) =>
          drive.put(path, bytes, { expect: { md5: md5('other') } }).catch(() => {}),
        async backfill() {
          for await (const { status } of drive.backfill({ hashes: ['md5'] })) {
            if (!['added', 'unchanged', 'skipped'].includes(status)) throw new Error(status)
          }
        },
        async read() {
          for (const path of PATHS) {
            const bytes = await drive.get(path)
            if (!everHeld.has(`${path} ${bytes ? md5(bytes) : 'none'}`))
              throw new Error(`${path} was never this`)
          }
        }
      }

      await Promise.all(
        PATHS.map(async (path, index) => {
          for (const { action, content, pause } of sequences[index]) {
            const bytes = CONTENTS[content]
            if (['put', 'stream', 'dedup', 'plain', 'import'].includes(action)) {
              everHeld.add(`${path} ${md5(bytes)}`)
              model.set(path, bytes)
            }
            if (action === 'del') model.delete(path)
            await sleep(pause)
            await actions[action](path, bytes)
          }
        })
      )

      await all(drive.backfill({ hashes: ['md5', 'sha1'] }))
      const held = (await all(drive.files())).map(
        ({ path, hashes }) => `${path} ${hashes.md5} ${hashes.sha1}`
      )
      const expected = [...model]
        .map(([path, bytes]) => `${path} ${md5(bytes)} ${sha1(bytes)}`)
        .sort()
      let found = 0
      for (const bytes of CONTENTS) found += (await all(findByHash(drive, sha1(bytes)))).length
      const verified = (await all(drive.verifyAll())).every(({ status }) => status === 'ok')
      await drive.close()
      return held.join() === expected.join() && found === model.size && verified
    }
  )
  await t.execution(fc.assert(agrees, { seed: SEED, numRuns: Number(process.env.RUNS ?? 15) }))
})
