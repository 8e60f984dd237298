import test from 'brittle'
import fc from 'fast-check'
import { decodeStat, encodeStat } from '../../dist/stat/codec.js'
import {
  all,
  claim,
  claimOf,
  fails,
  md5,
  SEED,
  setup,
  sha1,
  StatMessage,
  statuses
} from '../helpers.js'

const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 })
const uint64 = fc.maxSafeNat()
const hash = fc.record({ type: uint32, value: fc.uint8Array({ maxLength: 200 }) })
const stats = fc.record(
  {
    mode: uint32,
    uid: uint32,
    gid: uint32,
    ...Object.fromEntries(
      ['size', 'blocks', 'offset', 'byteOffset', 'mtime', 'ctime'].map((name) => [name, uint64])
    ),
    hashes: fc.array(hash, { maxLength: 5 }).map((hashes) => hashes.sort((a, b) => a.type - b.type))
  },
  { requiredKeys: ['mode', 'hashes'] }
)

const comparable = ({ hashes, ...numbers }) =>
  JSON.stringify([
    Object.entries(numbers).sort(),
    hashes.map(({ type, value }) => [type, [...value]])
  ])

test('protobufjs, given only the .proto file, reads what we write and the reverse', async (t) => {
  const agrees = fc.property(stats, (stat) => {
    const theirs = StatMessage.encode(stat).finish()
    const read = StatMessage.toObject(StatMessage.decode(encodeStat(stat)), {
      longs: Number,
      arrays: true
    })
    return (
      comparable(read) === comparable(stat) &&
      comparable(decodeStat(theirs)) === comparable(stat) &&
      encodeStat(stat).equals(theirs)
    )
  })
  await t.execution(() => fc.assert(agrees, { seed: SEED, numRuns: 300 }))
})

test('types and fields that we do not know survive a rewrite', async (t) => {
  const { drive, plain } = await setup(t)
  const known = Buffer.from(
    claim(3, [
      [0x11, sha1('abc')],
      [0x777777, 'beef']
    ]).hashedStat,
    'base64'
  )
  const field99 = Buffer.from('9a06026869', 'hex')
  await plain.put('/a', Buffer.from('abc'), {
    metadata: { hashedStat: Buffer.concat([known, field99]).toString('base64') }
  })
  await all(drive.backfill({ hashes: ['md5'] }))

  const bytes = Buffer.from((await plain.entry('/a')).value.metadata.hashedStat, 'base64')
  t.alike(
    StatMessage.decode(bytes).hashes.map(({ type }) => type),
    [0x11, 0xd5, 0x777777]
  )
  t.ok(bytes.includes(field99))
  t.is((await drive.verify('/a')).status, 'ok')
})

test('a malformed hashedStat is reported for its entry and breaks no listing', async (t) => {
  const { drive, plain } = await setup(t, { files: { '/good': 'abc' } })
  const whole = claimOf('abc').hashedStat
  const malformed = {
    '/base64': { hashedStat: `${whole.slice(0, 8)}!!!!${whole.slice(8)}` },
    '/cut': { hashedStat: whole.slice(0, 40) },
    '/empty': { hashedStat: '' },
    '/length': claim(3, [[0x11, md5('abc')]]),
    '/number': { hashedStat: 7 },
    '/twice': claim(3, [
      [0x11, sha1('abc')],
      [0x11, sha1('abd')]
    ]),
    '/vast': claim(3, [
      [0x11, sha1('abc')],
      [0x777777, '00'.repeat(65_536)]
    ])
  }
  for (const [path, metadata] of Object.entries(malformed))
    await plain.put(path, Buffer.from('abc'), { metadata })
  await plain.putEntry('/blob', { blob: { blockOffset: -1 }, metadata: claimOf('abc') })

  const bad = [...Object.keys(malformed), '/blob'].sort()
  t.alike(await statuses(drive.verifyAll()), {
    '/good': 'ok',
    ...Object.fromEntries(bad.map((path) => [path, 'malformed']))
  })
  t.alike(
    (await all(drive.files())).filter(({ problem }) => problem).map(({ path }) => path),
    bad
  )
  await fails(t, 'MALFORMED_STAT', drive.get('/cut'))
  await fails(t, 'MALFORMED_STAT', drive.hashes('/twice'))
  t.alike(await drive.get('/cut', { verify: false }), Buffer.from('abc'))
})

test('an mtime that is too large for a number costs only itself', (t) => {
  const bytes = StatMessage.encode({ mode: 0o644, size: 7, mtime: 1.397e17 }).finish()
  t.alike(decodeStat(Buffer.from(bytes)), { mode: 0o644, size: 7, hashes: [] })
})
