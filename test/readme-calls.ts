// Calls that Hyperdrive's README shows. package-check.js compiles this, and nothing runs it.
import { createWriteStream } from 'node:fs'
import { HashedDrive, type Entry } from 'hyperdrive-hashes'

export async function useAsHyperdrive(drive: HashedDrive, socket: object): Promise<unknown[]> {
  await drive.put('/a', new ArrayBuffer(1), { executable: true, metadata: 'text' })
  const content: Buffer | null = await drive.get('/a', { wait: true, timeout: 0 })
  const entry: Entry | null = await drive.entry('/a', { follow: false, wait: true, timeout: 0 })
  const blobs = await drive.getBlobs()
  if (entry) await blobs.get(entry.value.blob)
  if (entry) await drive.putEntry('/b', entry.value)

  drive.list('/', { recursive: false, ignore: ['a'], wait: true }).on('data', ({ key }) => key)
  drive.list({ ignore: 'a' }).destroy()
  drive.readdir('/', { wait: true }).on('data', (name) => name.length)
  drive.entries({ gt: '/a' }, { reverse: true }).on('end', () => {})
  for await (const { left, right } of drive.diff(1, '/', {})) void [left?.key, right?.seq]
  for await (const { key } of drive) void key

  const watcher = drive.watch('/').on('update', () => {})
  await watcher.ready()
  for await (const [current, previous] of watcher) await current.hashes(`${previous.version}`)
  await watcher.next()
  await watcher.destroy()

  drive
    .createReadStream('/a', { start: 0, end: 1, length: 2, prefetch: false })
    .pipe(createWriteStream('a'), (error) => error?.message)
  drive.createWriteStream('/a', { metadata: null }).once('close', () => {})

  await drive.download('/', { recursive: true }).done()
  await (await drive.downloadDiff(1, '/', {})).done()
  ;(await drive.downloadRange([{ start: 0, end: 1 }], [])).destroy()
  await drive.monitor('/a').ready()
  await drive.batch().flush()
  await drive.truncate(1, { blobs: 1 })
  await drive.drive.put('/plain', Buffer.from('x'))

  const stream = drive.replicate(true)
  stream.pipe(drive.corestore.replicate(socket)).pipe(stream).destroy()
  await drive.update({ wait: true }).then(drive.findingPeers())
  const same: HashedDrive = drive.on('close', () => {})
  const mirror = drive.mirror({}, { prune: false })
  for await (const { op, bytesAdded } of mirror) void [op, bytesAdded]

  const cleared = [await drive.clear('/a', { diff: true }), await drive.clearAll({ diff: true })]
  const keys = [drive.id, drive.key, drive.discoveryKey, drive.contentKey, drive.core.discoveryKey]
  const path: string = HashedDrive.normalizePath('a')
  return [content, same, cleared, keys, path, mirror.bytesAdded, drive.db.version]
}
