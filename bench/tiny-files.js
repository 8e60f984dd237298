// A clone of many tiny files over loopback, against the CLI that RELEASE names: dist/cli/start.cjs of another build.
import { execFile } from 'node:child_process'
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { cli, CLI, median, reportSpeed, ROUNDS, startSharing, writeTree } from './tools.js'

export default async function (folder) {
  if (!process.env.RELEASE) throw new Error('set RELEASE to the CLI to compare with')
  const [store, mirror] = [join(folder, 'store'), join(folder, 'mirror')]
  cli(['add', store, writeTree(join(folder, 'tree'), 10_000, 200)])
  cli(['find', store, '0'.repeat(40)], { status: 1 })
  const { key, bootstrap, stop } = await startSharing(store)
  const sides = [CLI, process.env.RELEASE].map((path) => ({ path, times: [] }))
  for (let round = 0; round < ROUNDS; round++) {
    for (const { path, times } of round % 2 ? sides.toReversed() : sides) {
      rmSync(mirror, { recursive: true, force: true })
      const args = [path, 'clone', key, mirror, '--quiet', '--bootstrap', bootstrap.join()]
      const start = performance.now()
      await promisify(execFile)(process.execPath, args)
      times.push((performance.now() - start) / 1000)
    }
  }
  await stop()
  const figures = sides.map(({ times }) => ({ seconds: median(times) }))
  reportSpeed('clone 10,000 tiny files, against the other release', ...figures, 1.4)
}
