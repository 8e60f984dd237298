// A batch's tree changes in place, under whatever is reading it.
import test from 'brittle'
import { remove } from '../../dist/index.js'
import { all, setup, statuses } from '../helpers.js'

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
