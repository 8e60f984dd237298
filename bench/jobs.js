// One measurement: node jobs.js <name> <store> [argument]. It prints its figures as JSON.
import { randomBytes } from 'node:crypto'
import { pipeline } from 'node:stream/promises'
import Corestore from 'corestore'
import Hyperdrive from 'hyperdrive'
import Localdrive from 'localdrive'
import { HashedDrive, importPaths } from '../dist/index.js'

const [name, store, argument] = process.argv.slice(2)
const plain = new Hyperdrive(new Corestore(store))
const hashed = new HashedDrive(plain)
const BLOCK = 64 * 1024
const noise = randomBytes(256 * BLOCK)

/** Fresh 64 KiB buffers, as a file stream gives. */
function* chunks() {
  for (let at = 0; at < Number(argument); at += BLOCK) {
    yield Buffer.from(noise.subarray(at % noise.length, (at % noise.length) + BLOCK))
  }
}

async function read(drive) {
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

const jobs = {
  writePlain: () => pipeline(chunks(), plain.createWriteStream('/large')),
  writeHashed: () => pipeline(chunks(), hashed.createWriteStream('/large')),
  writeUnhashed: () => pipeline(chunks(), hashed.createWriteStream('/large', { hashes: [] })),
  readPlain: () => read(plain),
  readHashed: () => read(hashed),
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
