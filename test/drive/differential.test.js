// The same random calls on a plain and on a hashed drive. What is left out of the comparison is what
// docs/library.md lists under "Differences from Hyperdrive".
import assert from 'node:assert/strict'
import test from 'brittle'
import fc from 'fast-check'
import streamx from 'streamx'
import { all, md5, noise, SEED, setup } from '../helpers.js'

const CONTENTS = ['', 'abc', new Uint8Array([1, 2]), new ArrayBuffer(3), [4, 5], noise(70_000)]
const METADATA = [undefined, null, 'text', 0, false, ['list'], { by: 'me' }, { deep: { a: [1] } }]
const PATHS = ['/a', 'a', '/d/b', 'd\\c', '/d', '/e/../a', '/']

const call = (names) =>
  fc.record({
    name: fc.constantFrom(...names),
    path: fc.constantFrom(...PATHS),
    other: fc.constantFrom(...PATHS),
    data: fc.constantFrom(...CONTENTS),
    metadata: fc.constantFrom(...METADATA),
    flag: fc.boolean(),
    number: fc.nat(3)
  })

/** An entry without its hashes. */
function plainly(entry) {
  if (!entry) return entry
  const { executable, linkname, blob } = entry.value
  let { metadata } = entry.value
  if (metadata?.hashedStat) {
    const own = Object.entries(metadata).filter(([key]) => key !== 'hashedStat')
    metadata = own.length > 0 ? Object.fromEntries(own) : null
  }
  return { seq: entry.seq, key: entry.key, executable, linkname, blob, metadata }
}

const digest = (bytes) => bytes && md5(bytes)

// A plain write to the root stores its content before it is refused.
const writable = (path) => (path === '/' ? '/root' : path)

/** These need no answer from the drive first, so several can be made without waiting. */
const WRITES = {
  put: (drive, { path, data, metadata, flag }) =>
    drive.put(writable(path), data, { metadata, executable: flag }),
  del: (drive, { path }) => drive.del(path),
  symlink: (drive, { path, other, metadata }) => drive.symlink(path, other, { metadata }),
  point: (drive, { path, unique }, { blob }) => drive.putEntry(path, { blob, metadata: unique })
}

const CALLS = {
  ...WRITES,
  stream: (drive, { path, number, metadata, flag }) =>
    streamx.pipelinePromise(
      // A string would crash a plain stream with dedup.
      streamx.Readable.from([noise(10, number), flag ? noise(4) : 'text', noise(3000)]),
      drive.createWriteStream(writable(path), { metadata, dedup: flag })
    ),
  async rename(drive, { path, other }) {
    const { value } = await drive.entry(path)
    await drive.del(path)
    await drive.putEntry(other, value)
  },
  async batch(drive, given) {
    const batch = drive.batch()
    await WRITES.put(batch, given)
    const seen = digest(await batch.get(writable(given.path)))
    await (given.flag ? batch.flush() : batch.close())
    return seen
  },
  async checkout(drive, { path, number }) {
    const old = drive.checkout(Math.max(1, drive.version - number))
    return old
      .get(path)
      .then(digest)
      .finally(() => old.close())
  },
  get: (drive, { path, flag }) => drive.get(path, { follow: flag }).then(digest),
  async range(drive, { path, number, flag }) {
    if (((await drive.get(path))?.length ?? 0) < 6) return null
    const range = flag ? { start: number, end: 2 } : { start: 1, length: number + 1 }
    if (range.start > range.end) return null
    return digest(Buffer.concat(await all(drive.createReadStream(path, range))))
  },
  read: async (drive, { path }) => (await all(drive.createReadStream(path))).map(digest),
  entry: (drive, { path, flag }) => drive.entry(path, { follow: flag }).then(plainly),
  exists: (drive, { path }) => drive.exists(path),
  has: (drive, { path }) => drive.has(path),
  readdir: (drive, { path }) => all(drive.readdir(path)),
  list: async (drive, { path, flag }) =>
    (await all(drive.list(path, { recursive: flag }))).map(plainly),
  diff: async (drive, { number }) =>
    (await all(drive.diff(Math.max(1, drive.version - number)))).map(({ left, right }) =>
      [left, right].map(plainly)
    )
}

async function play(drive, steps) {
  await drive.put('/first', noise(100_000))
  const { value } = await drive.entry('/first')
  const outcome = async (given, unique) => {
    try {
      return await CALLS[given.name](drive, { ...given, unique }, value)
    } catch {
      return 'failed'
    }
  }
  const results = []
  for (const [at, step] of steps.entries()) {
    const outcomes = step.map((given, index) => outcome(given, `${at}.${index}`))
    results.push(await Promise.all(outcomes), drive.version)
  }
  return [...results, (await all(drive.entries())).map(plainly)]
}

test('random calls give the same results on a plain and a hashed drive', async (t) => {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.tuple(call(Object.keys(CALLS))) },
    { weight: 1, arbitrary: fc.array(call(Object.keys(WRITES)), { minLength: 2, maxLength: 4 }) }
  )
  const same = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
    const [{ plain }, { drive }] = await Promise.all([setup(t), setup(t)])
    const [expected, actual] = await Promise.all([play(plain, steps), play(drive, steps)])
    const verified = await all(drive.verifyAll())
    await Promise.all([plain.close(), drive.close()])
    assert.deepEqual(actual, expected)
    assert.deepEqual(
      verified.filter(({ status }) => status !== 'ok'),
      []
    )
  })
  await t.execution(fc.assert(same, { seed: SEED, numRuns: Number(process.env.RUNS ?? 20) }))
})
