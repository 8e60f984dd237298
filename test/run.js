// Runs each folder of tests in a process of its own, a few at a time, and prints its output whole.
// Arguments name the folders to run. The default is all.
import { execFile } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { availableParallelism } from 'node:os'
import { dirname, join } from 'node:path'
import { PATIENCE } from './tools.js'

/** These take longest, so they start first. */
const SLOW = ['whole', 'repair', 'peers']

const brittle = join(dirname(createRequire(import.meta.url).resolve('brittle')), 'brittle-node.js')
const hasTests = (folder) => readdirSync(join('test', folder)).some((n) => n.endsWith('.test.js'))
const folders = readdirSync('test', { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && hasTests(entry.name))
  .map(({ name }) => name)
const named = process.argv.slice(2)
const waiting = named.length > 0 ? named : [...new Set([...SLOW, ...folders])]
const failed = []
const totals = { passed: 0, failed: 0, skipped: 0 }

function run(folder) {
  const args = [brittle, '--timeout', String(2 * PATIENCE), `test/${folder}/*.test.js`]
  return new Promise((resolve) => {
    execFile(process.execPath, args, { maxBuffer: Infinity }, (error, stdout, stderr) => {
      process.stdout.write(stdout + stderr)
      const count = (pattern) => stdout.match(pattern)?.length ?? 0
      const skipped = count(/^ok \d+ - .* # SKIP$/gm)
      // A process that dies fails one test, though it never says which.
      const hasFailed = Boolean(error) || !/^# ok$/m.test(stdout)
      totals.passed += count(/^ok \d+ /gm) - skipped
      totals.failed += Math.max(count(/^not ok \d+ /gm), hasFailed ? 1 : 0)
      totals.skipped += skipped
      if (hasFailed) failed.push(folder)
      resolve()
    })
  })
}

await Promise.all(
  Array.from({ length: Math.min(availableParallelism(), 4) }, async () => {
    while (waiting.length > 0) await run(waiting.shift())
  })
)
if (failed.length > 0) console.log(`# failed in: ${failed.join(', ')}`)
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`)
process.exitCode = failed.length > 0 ? 1 : 0
