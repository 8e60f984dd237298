// A batch's tree changes in place, under whatever is reading it.
import { finished } from 'node:stream/promises'
import test from 'brittle'
import { remove } from '../../dist/index.js'
import { all, fails, setup, statuses } from '../helpers.js'

const nameOf = (at) => `/d/${String(at).padStart(4, '0')}`

/** A drive with so many unhashed entries, and a batch of it. */
async function batchOf(t, count) {
  const { drive, plain } = await setup(t)
  await plain.put(nameOf(0), Buffer.from('old'))
  const { value } = await plain.entry(nameOf(0))
  const filling = plain.batch()
  for (let at = 1; at < count; at++) await filling.putEntry(nameOf(at), value)
  await filling.flush()
  return { drive, batch: drive.batch() }
}

test('a large folder is removed whole in a batch', async (t) => {
  const { drive, batch } = await batchOf(t, 2500)
  t.is((await all(remove(batch, '/d'))).length, 2500)
  await batch.flush()
  t.alike(await all(drive.files()), [])
})

test('a batch can be written to while it is listed', async (t) => {
  const { drive, batch } = await batchOf(t, 600)
  await batch.del('/none')
  const listed = []
  for await (const { path } of batch.files()) {
    listed.push(path)
    await batch.symlink(`/c${path}`, path)
  }
  await batch.flush()
  t.alike(
    listed,
    Array.from({ length: 600 }, (_, at) => nameOf(at))
  )
  t.is((await all(drive.entries())).length, 1200)
})

test("a backfill undoes none of a batch's other writes", async (t) => {
  const { drive, batch } = await batchOf(t, 50)
  await batch.ready()
  const { db } = batch.drive
  const put = db.put.bind(db)
  let writes
  // These start once the backfill has compared its entries, and has written one.
  db.put = (...args) => {
    writes ??= Promise.resolve().then(() =>
      Promise.all([batch.del(nameOf(49)), batch.put(nameOf(48), 'new')])
    )
    return put(...args)
  }
  await statuses(batch.backfill())
  await writes
  await batch.flush()
  t.alike([await drive.entry(nameOf(49)), `${await drive.get(nameOf(48))}`], [null, 'new'])
})

test('lookups beside writes find their own files, and lose no write', async (t) => {
  const { drive } = await setup(t)
  const names = Array.from({ length: 600 }, (_, at) => nameOf(at))
  await Promise.all(names.map((name) => drive.put(name, name)))
  const batch = drive.batch()
  const left = names.values()
  const wrong = []
  async function copyAll() {
    for (const name of left) {
      if (`${await batch.get(name)}` !== name || !(await batch.has(name))) wrong.push(name)
      await batch.put(`${name}.bak`, 'copy')
    }
  }
  await Promise.all(Array.from({ length: 16 }, copyAll))
  await batch.flush()
  t.alike(wrong, [])
  t.alike(
    (await all(drive.files())).map(({ path }) => path),
    names.flatMap((name) => [name, `${name}.bak`])
  )
})

test('a batch can be read while its write waits for another batch', async (t) => {
  const { drive, batch } = await batchOf(t, 1)
  const first = drive.batch()
  await first.put('/first', 'a')
  const waiting = batch.del(nameOf(0))
  t.is(`${await batch.get(nameOf(0))}`, 'old')
  t.is((await all(batch.files())).length, 1)
  await first.flush()
  await waiting
  t.is(await batch.get(nameOf(0)), null)
  await batch.close()
})

for (const ending of ['flush', 'close']) {
  test(`a write that outlasts its batch's ${ending} fails, and holds up no other`, async (t) => {
    const { drive, batch } = await batchOf(t, 1)
    const stream = batch.createWriteStream('/late')
    await new Promise((resolve) => stream.write('abc', resolve))
    await batch[ending]()
    await fails(t, 'SESSION_CLOSED', finished(stream.end('def')))
    await fails(t, 'SESSION_CLOSED', batch.del(nameOf(0)))
    await drive.put('/next', 'n')
    t.alike(
      (await all(drive.files())).map(({ path }) => path),
      [nameOf(0), '/next']
    )
  })
}

test('a batch that is closed while its write waits for another holds up no other', async (t) => {
  const { drive, batch } = await batchOf(t, 1)
  const first = drive.batch()
  await first.put('/first', 'a')
  const refused = fails(t, 'SESSION_CLOSED', batch.del(nameOf(0)))
  await batch.close()
  await first.flush()
  await refused
  await drive.put('/next', 'n')
  t.is((await all(drive.files())).length, 3)
})

for (const closed of ['batch', 'drive']) {
  test(`a flush that a close of its ${closed} overtakes does not pass for done`, async (t) => {
    const { drive, batch } = await batchOf(t, 1)
    await batch.put('/a', 'a')
    const ended = Promise.allSettled([batch.del(nameOf(0)), batch.flush()])
    await { batch, drive }[closed].close()
    t.is((await ended)[1].reason?.code, 'SESSION_CLOSED')
  })
}

test('two flushes at once commit the writes that they waited for', async (t) => {
  const { drive, batch } = await batchOf(t, 1)
  await Promise.all([batch.del(nameOf(0)), batch.flush(), batch.flush()])
  t.is(await drive.entry(nameOf(0)), null)
})
