import { execFileSync } from 'node:child_process'
import { symlinkSync, utimesSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import test from 'brittle'
import { hashEntry, hashFile, hashPaths } from '../../dist/index.js'
import { all, fails, file, folder, md5, MiB, noise, setup, sha1 } from '../helpers.js'
import { HAS, lacks } from '../tools.js'

test('files are hashed side by side, in a stable order, past an unreadable one', async (t) => {
  const files = { a: noise(9 * MiB, 1), b: '', c: noise(3 * MiB, 2), 'd/e': 'e' }
  for (let index = 100; index < 500; index++) files[`f${index}`] = `${index}`
  const root = folder(t, files)
  if (HAS.symlinks) {
    symlinkSync('a', join(root, 'link'))
    symlinkSync(Buffer.from('caf\xe9', 'latin1'), join(root, 'link to a name that is not UTF-8'))
  }
  utimesSync(join(root, 'a'), 1, 7)
  const started = Date.now()
  const [missing, ...results] = await all(
    hashPaths([join(root, 'none'), root], { hashes: ['md5', 'sha1'] })
  )

  t.alike([missing.status, missing.error.code], ['failed', 'IO_ERROR'])
  t.ok(missing.reason.startsWith('no such file'))
  const expected = Object.entries(files).map(([path, content]) => [
    join(root, path),
    content.length,
    md5(content),
    sha1(content)
  ])
  t.alike(
    results.map(({ path, size, hashes }) => [path, size, hashes.md5, hashes.sha1]),
    expected
  )
  t.ok(results[0].mtime === 7000 && results[0].computedAt >= started)
  await fails(t, 'INVALID_ARGUMENT', hashFile(root))
})

test('progress and cancellation work for one file and for all', async (t) => {
  const path = file(t, 'a', noise(20 * MiB))
  const [own, total, controller] = [[], [], new AbortController()]
  const requests = [
    { path, signal: controller.signal, onProgress: () => controller.abort() },
    { path, onProgress: (progress) => own.push(progress) }
  ]
  const [cancelled, done] = await all(
    hashPaths(requests, { onProgress: (progress) => total.push(progress) })
  )
  t.alike([cancelled.error.name, done.hashes.sha1], ['AbortError', sha1(noise(20 * MiB))])
  t.alike(
    [own.at(-1).bytesDone, total.at(-1).bytesDone, total.at(-1).filesDone],
    [20 * MiB, 40 * MiB, 2]
  )
  t.ok(own[0].percent < 100 && own[0].bytesPerSecond > 0 && own[0].secondsLeft > 0)

  const whole = new AbortController()
  await fails(
    t,
    'ABORT_ERR',
    hashFile(path, { signal: whole.signal, onProgress: () => whole.abort() })
  )
})

test('a range of a file equals that of an entry, and only it is read', async (t) => {
  const content = noise(6 * MiB)
  const path = file(t, 'a', content)
  const { drive, plain } = await setup(t, { files: { a: content } })
  await plain.blobs.core.clear(10, 20)
  const ranges = [
    [{ length: 5 }, 0, 5],
    [{ start: -3 * MiB }, 3 * MiB, 6 * MiB],
    [{ start: 65_535, end: 65_536 }, 65_535, 65_537],
    [{ length: 0 }, 0, 0]
  ]
  for (const [range, from, to] of ranges) {
    const part = content.subarray(from, to)
    const expected = {
      md5: md5(part),
      'git-sha1': sha1(Buffer.concat([Buffer.from(`blob ${part.length}\0`), part]))
    }
    const options = { hashes: ['md5', 'git-sha1'], range }
    t.alike(
      [(await hashFile(path, options)).hashes, (await hashEntry(drive, '/a', options)).hashes],
      [expected, expected]
    )
  }
  await fails(t, 'BLOCK_NOT_AVAILABLE', hashEntry(drive, '/a'))
})

test(
  'a pipe is read if it is named, and refused inside a folder',
  { skip: lacks('mkfifo') },
  async (t) => {
    const root = folder(t)
    const pipe = join(root, 'pipe')
    execFileSync('mkfifo', [pipe])
    const [{ hashes }] = await Promise.all([hashFile(pipe), writeFile(pipe, 'piped')])
    t.is(hashes.sha1, sha1('piped'))
    const [{ error }] = await all(hashPaths([root]))
    t.is(error.code, 'UNSUPPORTED')
  }
)
