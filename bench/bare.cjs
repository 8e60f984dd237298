// What Node itself needs for a tree: our system calls and sha2-256 on two workers, and nothing else.
// It keeps no order, and has no progress or errors. `dupes` reads only the small files of equal size.
const { createHash, hash } = require('node:crypto')
const fs = require('node:fs')
const { isMainThread, parentPort, Worker } = require('node:worker_threads')

const RUN = 64
const SAMPLED_FROM = 100_000

function main(job, root) {
  const workers = [new Worker(__filename), new Worker(__filename)]
  // Both workers are sent every run, and the first to count it here takes it.
  const taken = new Int32Array(new SharedArrayBuffer(4))
  const firstOfSize = new Map()
  let [paths, sent, done] = [[], 0, 0]

  function send() {
    for (const worker of workers) worker.postMessage([sent, paths, taken])
    paths = []
    sent++
  }
  function add(path) {
    if (paths.push(path) === RUN) send()
  }
  function consider(path, size) {
    if (job === 'hash') return add(path)
    if (size === 0 || size >= SAMPLED_FROM) return
    if (!firstOfSize.has(size)) return firstOfSize.set(size, path)
    if (firstOfSize.get(size)) add(firstOfSize.get(size))
    firstOfSize.set(size, null)
    add(path)
  }
  function walk(folder) {
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const path = `${folder}/${entry.name}`
      if (entry.isDirectory()) walk(path)
      else if (entry.isFile()) consider(path, fs.lstatSync(path).size)
    }
  }

  walk(root)
  send()
  for (const worker of workers) {
    worker.on('message', (lines) => {
      fs.writeSync(1, lines)
      if (++done === sent) process.exit()
    })
  }
}

const buffer = Buffer.allocUnsafeSlow(1024 * 1024)

function digestOf(descriptor) {
  let count = fs.readSync(descriptor, buffer)
  if (count < buffer.length) return hash('sha256', buffer.subarray(0, count))
  const state = createHash('sha256')
  for (; count > 0; count = fs.readSync(descriptor, buffer)) state.update(buffer.subarray(0, count))
  return state.digest('hex')
}

function lineFor(path) {
  const descriptor = fs.openSync(path, 'r')
  const digest = digestOf(descriptor)
  fs.fstatSync(descriptor)
  fs.closeSync(descriptor)
  return `${digest}  ${path}\n`
}

if (isMainThread) main(...process.argv.slice(2))
else {
  parentPort.on('message', ([number, paths, taken]) => {
    if (Atomics.compareExchange(taken, 0, number, number + 1) === number)
      parentPort.postMessage(paths.map(lineFor).join(''))
  })
}
