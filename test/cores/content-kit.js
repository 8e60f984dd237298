// The guarantees that are written on ContentReader, for every implementation to run.
import test from 'brittle'
import fc from 'fast-check'
import { contentOf } from '../../dist/cores/content/content.js'
import { Drive } from '../../dist/cores/drive.js'
import { filesUnder } from '../../dist/cores/entries/listing.js'
import { all, fails, md5, MiB, noise, SEED } from '../helpers.js'

const HERE = { wait: false }
const SIZES = [0, 1, 4095, 4096, 65_535, 65_536, 65_537, 200_000, MiB / 2, MiB / 2 + 1, 3 * MiB]
const FILES = Object.fromEntries([
  ...SIZES.map((size, at) => [`size-${size}`, noise(size, at)]),
  ...Array.from({ length: 150 }, (_, at) => [`small-${at}`, noise(5000 + at, `small ${at}`)])
])

/** The md5 of each file's bytes, or why it has none. */
const outcomes = (contents) =>
  Promise.all(
    contents.map((content) =>
      all(content).then(
        (chunks) => md5(Buffer.concat(chunks)),
        ({ code, path, damaged }) => `${path} ${damaged ? 'damaged' : code}`
      )
    )
  )

/**
 * `open(t, files, faults)` gives a HashedDrive with those files. The file that `faults.rotten` names has
 * one bit flipped, and the one that `faults.absent` names has no content here.
 */
export function contentKit(name, open) {
  async function opened(t, faults = {}) {
    const hashed = await open(t, FILES, faults)
    const files = await all(filesUnder(Drive.of(hashed)))
    const expected = files.map(({ path }) => md5(FILES[path.slice(1)]))
    return { hashed, reader: contentOf(Drive.of(hashed)), files, expected }
  }

  test(`${name}: any batch gives each file's bytes in order, and only small ones whole`, async (t) => {
    const { reader, files, expected } = await opened(t)
    const batches = fc.array(fc.nat(files.length - 1), { maxLength: 100, size: 'max' })
    async function agrees(numbers, prove) {
      const batch = numbers.map((at) => files[at])
      const contents = await reader.read(batch, { ...HERE, prove })
      if (batch.some(({ size }, at) => size > MiB / 2 && Array.isArray(contents[at]))) return false
      return (await outcomes(contents)).join() === numbers.map((at) => expected[at]).join()
    }
    const property = fc.asyncProperty(batches, fc.boolean(), agrees)
    await t.execution(fc.assert(property, { seed: SEED, numRuns: 20 }))
  })

  test(`${name}: any span gives its bytes`, async (t) => {
    const { reader, files } = await opened(t)
    async function agrees(size, from, to, prove) {
      const file = files.find(({ path }) => path === `/size-${size}`)
      const [start, end] = [from % (size + 1), to % (size + 1)].sort((a, b) => a - b)
      const span = { start, length: end - start }
      const [found] = await outcomes(await reader.read([file], { ...HERE, span, prove }))
      return found === md5(FILES[`size-${size}`].subarray(start, end))
    }
    const property = fc.asyncProperty(
      fc.constantFrom(...SIZES),
      fc.nat(),
      fc.nat(),
      fc.boolean(),
      agrees
    )
    await t.execution(fc.assert(property, { seed: SEED, numRuns: 60 }))
  })

  test(`${name}: a file that is rotten or absent fails alone`, async (t) => {
    const { reader, files, expected } = await opened(t, { rotten: 'small-7', absent: 'small-70' })
    const at = (name) => files.findIndex(({ path }) => path === `/${name}`)
    expected[at('small-70')] = '/small-70 BLOCK_NOT_AVAILABLE'
    const unproved = await outcomes(await reader.read(files, HERE))
    t.not(unproved[at('small-7')], expected[at('small-7')])
    expected[at('small-7')] = '/small-7 damaged'
    t.alike(unproved.with(at('small-7'), '/small-7 damaged'), expected)
    t.alike(await outcomes(await reader.read(files, { ...HERE, prove: true })), expected)
    const held = await Promise.all(files.map((file) => reader.holds(file)))
    t.alike(
      held,
      files.map(({ path }) => path !== '/small-70')
    )
  })

  test(`${name}: an entry that claims other bytes than there are gives none as its content`, async (t) => {
    const { reader, files } = await opened(t)
    const file = files.find(({ path }) => path === '/small-1')
    const claims = [-1, 1].map((more) => ({
      ...file,
      blob: { ...file.blob, byteLength: file.blob.byteLength + more }
    }))
    for (const outcome of await outcomes(await reader.read(claims, HERE)))
      t.ok(outcome.startsWith('/small-1 '), outcome)
  })

  test(`${name}: a signal or a closed drive ends the reading`, async (t) => {
    const { hashed, reader, files } = await opened(t)
    const signal = AbortSignal.abort(new Error('stop'))
    await t.exception(reader.read(files, { ...HERE, signal }), /stop/)
    await hashed.close()
    const last = files.slice(-1)
    await fails(t, 'SESSION_CLOSED', async () => all((await reader.read(last, HERE))[0]))
  })
}
