// One measurement: node jobs.js <name> <store> [argument] [plain]. It prints its figures as JSON.
import { randomBytes } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import Corestore from 'corestore'
import Hyperdrive from 'hyperdrive'
import Localdrive from 'localdrive'
import { HashedDrive, importPaths } from '../dist/index.js'

const [name, store, argument, kind] = process.argv.slice(2)
const plain = new Hyperdrive(new Corestore(store))
const hashed = new HashedDrive(plain)
const drive = kind === 'plain' ? plain : hashed
const BLOCK = 64 * 1024
const noise = randomBytes(256 * BLOCK)

/** Fresh 64 KiB buffers, as a file stream gives. */
function* chunks() {
  for (let at = 0; at < Number(argument); at += BLOCK) {
    yield Buffer.from(noise.subarray(at % noise.length, (at % noise.length) + BLOCK))
  }
}

async function read() {
  let length = 0
  await pipeline(drive.createReadStream('/large'), async (stream) => {
    for await (const chunk of stream) length += chunk.length
  })
  if (length !== Number(argument)) throw new Error(`read ${length} bytes`)
}

async function expectAll(results, wanted) {
  for await (const { path, status } of results)
    if (status !== wanted) throw new Error(`${path} is ${status}`)
}

const numbers = () => Array.from({ length: Number(argument) }, (_, number) => number)
const put = (number) =>
  drive.put(`/files/${number}`, noise.subarray(4096 * number, 4096 * (number + 1)))

const jobs = {
  putAtOnce: () => Promise.all(numbers().map(put)),
  async putInTurn() {
    for (const number of numbers()) await put(number)
  },
  async getInTurn() {
    for (const number of numbers()) {
      if ((await drive.get(`/files/${number}`)).length !== 4096) throw new Error('a short read')
    }
  },
  pipeFile: () => pipeline(createReadStream(argument), drive.createWriteStream('/large')),
  write: () => pipeline(chunks(), drive.createWriteStream('/large')),
  read,
  mirror: () => new Localdrive(argument).mirror(plain, { batch: true }).done(),
  import: () => expectAll(importPaths(hashed, argument), 'added'),
  importAgain: () => expectAll(importPaths(hashed, argument), 'unchanged'),
  verify: () => expectAll(hashed.verifyAll(), 'ok'),
  async getEach() {
    for await (const { key } of plain.list()) await plain.get(key)
  }
}

await plain.ready()
const start = performance.now()
await jobs[name]()
const seconds = (performance.now() - start) / 1000
const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage()
await plain.close()
console.log(
  JSON.stringify({ seconds, mib: maxRSS / 1024, cpu: (userCPUTime + systemCPUTime) / 1e6 })
)
