import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import fc from 'fast-check'
import { salvage } from '../../dist/index.js'
import { all, claimOf, cli, fails, noise, SEED, setup } from '../helpers.js'
import { FILES, inPlace, rotFile } from '../in-place/folders.js'
import { tamper } from '../store/stores.js'

async function salvaged(drive, path) {
  const gaps = []
  const bytes = Buffer.concat(await all(salvage(drive, path, { onGap: (gap) => gaps.push(gap) })))
  return { bytes, gaps }
}

test('each bad block is zeros, and all the others are in their places', async (t) => {
  const blocks = fc.array(
    fc.record({ size: fc.integer({ min: 1, max: 3000 }), isBad: fc.boolean() }),
    { minLength: 1, maxLength: 8 }
  )
  const property = fc.asyncProperty(blocks, fc.boolean(), async (list, dedup) => {
    const { drive, plain } = await setup(t, { files: { '/before': 'b' } })
    const parts = list.map(({ size }, at) => noise(size, at))
    const stream = plain.createWriteStream('/f', { dedup })
    for (const part of parts) stream.write(part)
    await new Promise((resolve) => stream.on('close', resolve).end())
    for (const [at, { isBad }] of list.entries()) if (isBad) await tamper(drive.blobs.core, 1 + at)
    const { bytes, gaps } = await salvaged(drive, '/f')
    const whole = Buffer.concat(parts)
    for (const { start, length } of gaps) whole.fill(0, start, start + length)
    const expected = Buffer.concat(
      parts.map((part, at) => (list[at].isBad ? Buffer.alloc(part.length) : part))
    )
    return bytes.equals(expected) && whole.equals(expected)
  })
  await t.execution(fc.assert(property, { seed: SEED, numRuns: 12 }))
})

test('a file in place is salvaged too, and cat names the gap and exits 1', async (t) => {
  const { store, source } = await inPlace(t)
  t.alike(await salvaged(store, '/big'), { bytes: FILES.big, gaps: [] })
  t.alike(await salvaged(store, '/empty'), { bytes: FILES.empty, gaps: [] })
  rotFile(join(source, 'big'))
  const { status, stderr } = await cli(['cat', store, '/big', '--salvage'])
  t.alike([status, stderr.includes('bytes 327680 to 393215')], [1, true])
  writeFileSync(join(source, 'big'), FILES.big.subarray(0, 100_000))
  t.alike((await salvaged(store, '/big')).gaps, [{ start: 65_536, length: 700_000 - 65_536 }])
})

test('content that is not here, or not what its hashes say, is an error and no gap', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/cleared': 'c' } })
  await drive.clear('/cleared')
  await fails(t, 'BLOCK_NOT_AVAILABLE', salvaged(drive, '/cleared'))
  await plain.put('/false', Buffer.from('abc'), { metadata: claimOf('abd') })
  await fails(t, 'HASH_MISMATCH', salvaged(drive, '/false'))
})
