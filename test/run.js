// Runs each folder of tests in a process of its own, a few at a time, and prints its output whole.
import { execFile } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { availableParallelism } from 'node:os'
import { dirname, join } from 'node:path'

/** These take longest, so they start first. */
const SLOW = ['whole', 'repair', 'peers']

const brittle = join(dirname(createRequire(import.meta.url).resolve('brittle')), 'brittle-node.js')
const hasTests = (folder) => readdirSync(join('test', folder)).some((n) => n.endsWith('.test.js'))
const folders = readdirSync('test', { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && hasTests(entry.name))
  .map(({ name }) => name)
const waiting = [...new Set([...SLOW, ...folders])]
const failed = []
let count = 0

function run(folder) {
  const args = [brittle, '--timeout', '120000', `test/${folder}/*.test.js`]
  return new Promise((resolve) => {
    execFile(process.execPath, args, { maxBuffer: Infinity }, (error, stdout, stderr) => {
      process.stdout.write(stdout + stderr)
      count += Number(/^# tests = \d+\/(\d+)/m.exec(stdout)?.[1] ?? 0)
      if (error || !/^# ok$/m.test(stdout)) failed.push(folder)
      resolve()
    })
  })
}

await Promise.all(
  Array.from({ length: Math.min(availableParallelism(), 4) }, async () => {
    while (waiting.length > 0) await run(waiting.shift())
  })
)
console.log(failed.length > 0 ? `# failed in: ${failed.join(', ')}` : `# all ${count} tests pass`)
process.exitCode = failed.length > 0 ? 1 : 0
