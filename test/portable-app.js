// A program that uses the package, for package-check.js to run on Bare and from bundles.
// It prints what it finds as JSON, and uses nothing that only one runtime has.
import Corestore from 'corestore'
import Hyperdrive from 'hyperdrive'
import * as hashes from 'hyperdrive-hashes'

const { algorithms, createHasher, encodeDigest, HashedDrive, hashBytes, hashStream } = hashes
const LARGE = Buffer.alloc(5_000_000, 'package')

const codeOf = (work) => work.then(() => 'no failure').catch((error) => error.code)
const closed = (stream) =>
  new Promise((resolve) => stream.on('error', () => {}).on('close', resolve))
const piped = (from, to) => new Promise((resolve) => from.pipe(to, resolve))

async function all(items) {
  const list = []
  for await (const item of items) list.push(item)
  return list
}

async function statuses(results) {
  return Object.fromEntries((await all(results)).map(({ path, status }) => [path, status]))
}

async function open(folder, key) {
  const drive = new HashedDrive(new Hyperdrive(new Corestore(folder), key), {
    hashes: ['md5', 'sha1', 'blake2b-256']
  })
  await drive.ready()
  return drive
}

async function hashing() {
  let turns = 0
  const timer = setInterval(() => turns++, 1)
  const large = await hashBytes(LARGE, { hashes: ['md5', 'sha3-512', 'whirlpool'] })
  clearInterval(timer)
  const every = (await hashBytes('abc', { hashes: algorithms.map(({ name }) => name) })).hashes
  const hasher = (await createHasher(['md5'])).update('a')
  return {
    every,
    large: large.hashes.md5,
    loopTurned: turns > 1,
    stream: (await hashStream([LARGE.subarray(0, 7), LARGE.subarray(7)], { hashes: ['md5'] }))
      .hashes.md5,
    copied: hasher.copy().update('bc').hex().md5,
    cid: encodeDigest('sha256', every['sha2-256'], 'cid')
  }
}

async function writing(drive) {
  await drive.put('/large', LARGE, { metadata: 'any JSON' })
  await piped(drive.createReadStream('/large'), drive.createWriteStream('/piped'))
  await closed(drive.createWriteStream('/dedup', { dedup: true }).end('abc'))
  await drive.drive.put('/plain', Buffer.from('abc'))
  const { metadata } = (await drive.entry('/dedup')).value
  await drive.drive.put('/wrong', Buffer.from('abd'), { metadata })

  const dropped = drive.createWriteStream('/dropped')
  dropped.write(LARGE)
  await closed(dropped.destroy())
  const refused = drive.createWriteStream('/refused', { size: 1 })
  return {
    piped: (await drive.hashes('/piped')).md5,
    read: (await drive.get('/large')).equals(LARGE),
    range: `${Buffer.concat(await all(drive.createReadStream('/large', { start: 7, length: 4 })))}`,
    failures: [
      await codeOf(drive.get('/wrong')),
      (await piped(drive.createReadStream('/wrong'), drive.createWriteStream('/copy'))).code,
      (await piped(drive.createReadStream('/large'), refused)).code,
      (await piped(drive.createReadStream('/large'), drive.createWriteStream('/'))).code
    ],
    backfilled: (await statuses(drive.backfill()))['/plain'],
    verified: await statuses(drive.verifyAll('/', { allBlocks: true, onProgress() {} }))
  }
}

async function replicating(drive, folder) {
  const replica = await open(folder, drive.key)
  const [near, far] = [replica.replicate(true), drive.replicate(false)]
  const reading = statuses(replica.verifyAll('/large', { wait: true }))
  near
    .on('error', () => {})
    .pipe(far.on('error', () => {}))
    .pipe(near)
  const result = await reading
  near.destroy()
  const timedOut = await codeOf(replica.get('/piped', { timeout: 20 }))
  await replica.close()
  return [result, timedOut]
}

async function mending(drive, folder) {
  const good = await open(folder)
  await good.put('/wrong', 'abc')
  await good.mirror(drive, { prune: false }).done()
  await good.close()

  const { blockOffset } = (await drive.entry('/plain')).value.blob
  const rot = drive.blobs.core.state.storage.write()
  rot.putBlock(blockOffset, Buffer.from('rot'))
  await rot.flush()
  const { status, damaged } = await drive.verify('/plain')
  return [`${await drive.get('/wrong')}`, status, damaged]
}

async function main(folder) {
  const drive = await open(`${folder}/drive`)
  const found = {
    ...(await hashing()),
    ...(await writing(drive)),
    replica: await replicating(drive, `${folder}/replica`),
    mended: await mending(drive, `${folder}/good`)
  }
  await drive.close()
  // Only Node has these.
  if (hashes.openStore) {
    const store = await hashes.openStore(`${folder}/store`, { create: true, hashes: ['md5'] })
    const [imported] = await all(hashes.importPaths(store, 'large'))
    await store.close()
    found.files = [
      imported.hashes.md5,
      (await hashes.hashFile('large', { hashes: ['md5'] })).hashes.md5
    ]
  }
  console.log(JSON.stringify(found))
}

void main((globalThis.Bare ?? process).argv[2])
