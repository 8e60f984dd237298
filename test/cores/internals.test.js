// One contract for each private part of a dependency that we use. Read these first after an upgrade.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { finished } from 'node:stream/promises'
import test from 'brittle'
import {
  betweenWrites,
  isUnlockedBatch,
  keepEveryVersion,
  lockBatch
} from '../../dist/cores/internals/bee-batch.js'
import { BlockSet } from '../../dist/cores/blocks/block-set.js'
import { hookBlocks } from '../../dist/cores/internals/block-hooks.js'
import { dropBlocks } from '../../dist/cores/internals/drop-blocks.js'
import { storedNodes } from '../../dist/cores/proof/prover.js'
import { ConflictWatch } from '../../dist/cores/internals/conflicts.js'
import * as encodings from '../../dist/cores/internals/encodings.js'
import * as peers from '../../dist/cores/internals/peers.js'
import { guardSeeding } from '../../dist/cores/internals/seed-guard.js'
import { seedOnly } from '../../dist/cores/internals/seed-only.js'
import * as storage from '../../dist/cores/internals/storage.js'
import { watchAs } from '../../dist/cores/internals/watch.js'
import { lockBlobs } from '../../dist/cores/internals/write-lock.js'
import { fails, inRepo, noise, peerOf, setup, until } from '../helpers.js'
import { tamper } from '../store/stores.js'

const FILES = { '/a': 'abc', '/b': noise(200_000) }

test('the packages whose private files we load are pinned', (t) => {
  const read = (path) => readFileSync(inRepo(path), 'utf8')
  const loaders = ['cores/internals', 'store/rocksdb'].map((dir) =>
    read(`src/${dir}/private-files.cts`)
  )
  const names = new Set(
    [...loaders.join().matchAll(/require\('([\w-]+)\//g)].map(([, name]) => name)
  )
  const { dependencies } = JSON.parse(read('package.json'))
  t.alike([...names].sort(), ['hyperbee', 'hyperblobs', 'hypercore', 'hypercore-storage'])
  for (const name of names) t.ok(/^\d+\.\d+\.\d+$/.test(dependencies[name]), name)
})

test("Hyperbee's blocks and Hyperdrive's prefix are as we decode and encode them", async (t) => {
  const { plain } = await setup(t, { files: FILES })
  const bytes = await plain.core.get(2)
  const block = encodings.decodeBeeBlock(bytes)
  const nodes = encodings.nodesIn(block)
  t.alike(await plain.core.get(0), encodings.HEADER)
  t.alike([String(block.key), nodes], [`${encodings.FILES}/b`, [{ keys: [1, 2], children: [] }]])
  t.alike(JSON.parse(block.value), (await plain.entry('/b')).value)
  t.alike(encodings.encodeBeeBlock(block.key, block.value, nodes), bytes)
})

test("a block map decodes to what Hyperblobs' own reader gives", async (t) => {
  const { plain } = await setup(t)
  await finished(plain.createWriteStream('/a', { dedup: true }).end(Buffer.from('abc')))
  const { blob } = (await plain.entry('/a')).value
  const { blocks } = await plain.blobs.getBlockMap(blob)
  t.alike(encodings.decodeBlockMap([await plain.blobs.core.get(blob.blockOffset)]), blocks)
})

test("a core's records, head and signature can be read and checked", async (t) => {
  const { plain, store } = await setup(t, { files: { '/a': 'abc' } })
  const { core } = plain.blobs
  const { head, storage: records } = storage.storedState(core)
  const root = await storage.readNode(records, 0)
  t.alike([head.length, root.size, storage.storageFolder(plain.corestore)], [1, 3, store])
  t.is(String(await storage.readBlock(storage.plainStorageOf(core), 0)), 'abc')
  t.alike((await storage.readAuth(records)).key, core.key)
  t.alike((await storage.readHead(records)).signature, head.signature)
  t.is((await storage.readBitfieldPage(records, 0))[0], 1)
  t.alike(
    await Promise.all(['db', 'none'].map((name) => storage.hasCoreNamed(plain.corestore, name))),
    [true, false]
  )

  t.ok(encodings.isSigned(core, head, [root]))
  t.absent(encodings.isSigned(core, head, [{ ...root, size: 4 }]))
  const manifest = encodings.decodeManifest(encodings.encodeManifest(core.manifest))
  t.alike(
    [core.key, plain.key].map((key) => encodings.isManifestOf(key, manifest)),
    [true, false]
  )

  await core.startMarking()
  t.is(storage.plainStorageOf(core), undefined, 'a read that must be marked is left to Hypercore')
})

test("Hyperblobs' lock and a batch's lock keep other writes out", async (t) => {
  const { plain } = await setup(t, { files: FILES })
  const order = []
  const release = await lockBlobs(plain.blobs)
  const putting = plain.put('/c', 'c').then(() => order.push('put'))
  await plain.del('/a').then(() => order.push('del'))
  release()
  await putting

  const batch = plain.batch()
  await lockBatch(batch.db)
  const deleting = plain.del('/b').then(() => order.push('second del'))
  await batch.put('/d', 'd').then(() => order.push('batch'))
  await Promise.all([batch.flush(), deleting])
  t.alike(order, ['del', 'put', 'batch', 'second del'])
})

test("a batch's writes wait for a range read", async (t) => {
  const { plain } = await setup(t, { files: FILES })
  const batch = plain.batch()
  await batch.ready()
  t.alike([isUnlockedBatch(batch.db), isUnlockedBatch(plain.db)], [true, false])
  let deleting
  await betweenWrites(batch.db, async () => {
    deleting = batch.del('/a')
    await new Promise((resolve) => setTimeout(resolve, 50))
    t.ok(await batch.entry('/a'))
  })
  await deleting
  t.absent(await batch.entry('/a'))
  t.absent(isUnlockedBatch(batch.db))
  await batch.close()
})

test('a batch can be made to leave every version whole', async (t) => {
  const { plain } = await setup(t)
  const batch = plain.batch()
  t.ok(keepEveryVersion(batch.db))
  for (const path of ['/a', '/b']) await batch.putEntry(path)
  await batch.flush()
  t.ok(await plain.checkout(2).entry('/a'))
})

test("a watcher's snapshots can be wrapped", async (t) => {
  const { plain } = await setup(t)
  const watcher = watchAs(plain, '/', (snapshot) => Object.assign(snapshot, { isWrapped: true }))
  await watcher.ready()
  const [{ value }] = await Promise.all([watcher.next(), plain.put('/a', 'a')])
  t.alike(
    value.map(({ isWrapped }) => isWrapped),
    [true, true]
  )
  await watcher.destroy()
})

test("peers' offers and traffic can be watched, and requests withdrawn", async (t) => {
  const writer = await setup(t, { files: FILES })
  await writer.plain.clear('/a')
  const { core } = await (await peerOf(t, writer.plain)).plain.getBlobs()
  await core.get(1)
  t.ok(peers.canWatchPeers(core))
  t.alike([peers.isOffered(core, 0), peers.isOffered(core, 2)], [false, true])
  t.is(core.peers[0].inflightRange.length, 2)

  const before = peers.blocksReceived(core)
  const getting = core.get(2)
  const packets = []
  while (peers.blocksReceived(core) === before) {
    packets.push(...peers.packetsReceived(core))
    await new Promise(setImmediate)
  }
  await getting
  t.ok(packets.length > 0, 'a peer that owes an answer has its packets counted')

  const { request, withdraw } = peers.withdrawableRequest(core)
  const waiting = core.get(0, { ...request, onwait: () => setImmediate(withdraw) })
  await fails(t, 'REQUEST_CANCELLED', waiting)
})

test('a seeder can refuse a rotten block, and the peer then takes it as absent', async (t) => {
  const writer = await setup(t, { files: FILES })
  await tamper(writer.plain.blobs.core, 0)
  const refused = new Set()
  guardSeeding(writer.plain.blobs.core, (index) => refused.add(index))
  const { core } = await (await peerOf(t, writer.plain)).plain.getBlobs()
  if (core.peers.length === 0) await once(core, 'peer-add')
  peers.acceptRefusals(core)
  await fails(t, 'REQUEST_TIMEOUT', core.get(0, { timeout: 500 }))
  t.alike(
    [[...refused], peers.isOffered(core, 0), (await core.get(1)).length],
    [[0], false, 65_536]
  )
})

test('a dependency that lacks a private part is refused, or read through its public API', async (t) => {
  const core = { peers: [], contiguousLength: 7 }
  const watcher = { destroy: async () => {} }
  for (const use of [
    () => lockBlobs({}),
    () => lockBatch({}),
    () => storage.storedState(core),
    () => guardSeeding(core),
    () => watchAs({ watch: () => watcher })
  ]) {
    await fails(t, 'UNSUPPORTED', use)
  }
  t.alike(
    [
      keepEveryVersion({}),
      storage.plainStorageOf(core),
      peers.isOffered(core, 0),
      peers.blocksReceived(core)
    ],
    [false, undefined, true, 7]
  )
})

test('a core that only seeds takes no longer length, and closes its channel alone', async (t) => {
  const { plain } = await setup(t, { files: FILES })
  const peer = await peerOf(t, plain)
  const stop = seedOnly(peer.plain.core)
  await plain.put('/c', Buffer.from('c'))
  await until(() => peer.plain.core.peers[0].remoteLength === 4)
  await peer.plain.core.get(1, { timeout: 200 }).catch(() => {})
  t.is(peer.plain.core.length, 3)
  const [{ stream }] = peer.plain.core.peers
  await stop()
  t.alike([peer.plain.core.peers.length, stream.destroyed], [0, false])
})

test('a peer answers a request for its head, and for blocks that it does not offer', async (t) => {
  const { plain } = await setup(t, { files: FILES })
  await plain.blobs.core.clear(1)
  const peer = await peerOf(t, plain)
  const { core } = await peer.plain.getBlobs()
  await core.get(0)
  t.is(peers.offeredLength(core), 1)
  const refused = new Promise((resolve) => peers.ignoreOffers(core, resolve))
  const session = core.session()
  session.get(1).catch(() => {})
  t.is(await refused, 1)
  await session.close()

  const watch = new ConflictWatch(peer.plain.core, () => t.fail('it is one history'))
  const stream = peer.plain.replicate(true).on('error', () => {})
  stream.pipe(plain.replicate(false).on('error', () => {})).pipe(stream)
  await until(() => peer.plain.core.peers[1]?.remoteSynced)
  await watch.compared()
  t.is(peer.plain.core.peers[1].stats.wireData.rx, 1)
  stream.destroy()
})

test("every read and write of a core's blocks passes the hooks on its storage, and no other core's", async (t) => {
  const [{ plain }, other] = [await setup(t, { files: FILES }), await setup(t, { files: FILES })]
  const { core } = plain.blobs
  const [index, deleted] = [core.length, []]
  hookBlocks(core, {
    leavesOut: (at) => at === index,
    readAbsent: () => Promise.resolve(Buffer.from('elsewhere')),
    onDeleted: (range) => deleted.push(range)
  })
  for (const each of [core, other.plain.blobs.core]) await each.append(Buffer.from('appended'))
  const snapshot = core.snapshot()
  const blocks = await Promise.all(
    [core, snapshot, other.plain.blobs.core].map((each) => each.get(index))
  )
  await snapshot.close()
  t.alike(blocks.map(String), ['elsewhere', 'elsewhere', 'appended'])
  await core.clear(1, 3)
  t.alike(deleted, [{ start: 1, end: 3 }])
})

test('dropped blocks are gone, and their nodes of the tree stay', async (t) => {
  const { core } = (await setup(t, { files: FILES })).plain.blobs
  await dropBlocks(core, BlockSet.of([{ start: 0, end: 4 }]))
  t.alike([await core.has(0), await core.has(4), core.contiguousLength], [false, true, 0])
  t.alike((await storedNodes(core)(0)).size, 3)
})
