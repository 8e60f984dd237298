// Stores for the tests to damage, and the ways to damage them.
import { once } from 'node:events'
import {
  cpSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import Corestore from 'corestore'
import Hyperdrive from 'hyperdrive'
import { clone, HashedDrive, importPaths, openStore, repair, share } from '../../dist/index.js'
import { all, contents, folder, md5, noise, startCli, statuses } from '../helpers.js'

/** Files of `size` bytes each, which differ by `seed`. */
export const someFiles = (count, size, seed = 'f') =>
  Object.fromEntries(
    Array.from({ length: count }, (_, n) => [
      `${seed}${String(n).padStart(4, '0')}`,
      noise(size, seed + n)
    ])
  )

/** A store in a folder of its own, so that a repair has room beside it. */
export const newStore = (t) => join(folder(t), 'store')

export async function using(store, options, use) {
  const drive = await openStore(store, options)
  try {
    return await use(drive)
  } finally {
    await drive.close()
  }
}

export const add = (store, source, options) =>
  using(store, { create: true }, (drive) => all(importPaths(drive, source, options)))

export async function storeOf(t, files) {
  const [store, source] = [newStore(t), folder(t, files)]
  await add(store, source)
  return { store, source }
}

/** Opens a store as an app with its own Corestore does: no head record, and no flush on close. */
export async function plainly(store, use = () => {}, key = null) {
  const drive = new Hyperdrive(new Corestore(store), key)
  try {
    await drive.ready()
    return await use(drive)
  } finally {
    await drive.close()
  }
}

export const addPlainly = (store, source) =>
  plainly(store, (drive) => all(importPaths(new HashedDrive(drive), source)))

/** Kills an `add` once it has reported something, and gives the paths that it reported. */
export async function killedAdd(store, source) {
  const { child, done } = startCli(['add', store, source, '--json'])
  // A damaged store refuses it, and then nothing is reported.
  await Promise.race([once(child.stdout, 'data'), done])
  child.kill('SIGKILL')
  return (await done).json().map(({ path }) => path)
}

export async function whileSharing(store, bootstrap, use, onDamage) {
  const drive = await openStore(store)
  const connection = await share(drive, { bootstrap, onDamage })
  try {
    return await use(drive.key)
  } finally {
    await connection.close()
    await drive.close()
  }
}

export const cloneInto = (store, key, options) =>
  using(store, { key, create: true }, (drive) => statuses(clone(drive, options)))

/** The last result of a repair, with a line for each of the others. */
export async function repaired(store, options) {
  const results = await all(repair(store, options))
  const files = results
    .slice(0, -1)
    .map(({ status, path, version }) => [status, path, version].filter(Boolean).join(' '))
  return { ...results.at(-1), files }
}

export const pathsIn = (store) =>
  using(store, { readOnly: true, onDamage() {} }, async (drive) =>
    (await all(drive.files())).map(({ path }) => path)
  )

export function copyOf(t, store) {
  const copy = newStore(t)
  cpSync(store, copy, { recursive: true })
  return copy
}

/** The digests of all files but the logs of verifications and events, which readers add to. */
export const snapshot = (store) =>
  Object.entries(contents(store, null))
    .filter(([name]) => !['verified.log', 'events.log'].includes(name))
    .map(([name, bytes]) => `${name} ${md5(bytes)}`)

/** The largest file in db/ whose name has `part`. */
export const dbFile = (store, part) =>
  readdirSync(join(store, 'db'))
    .filter((name) => name.includes(part))
    .map((name) => join(store, 'db', name))
    .sort((a, b) => statSync(b).size - statSync(a).size)[0]

function change(path, fraction, edit) {
  const bytes = readFileSync(path)
  edit(bytes, Math.floor(bytes.length * fraction))
  writeFileSync(path, bytes)
}

export const HARM = {
  flip: (path, fraction) => change(path, fraction, (bytes, at) => (bytes[at] ^= 1)),
  zero: (path, fraction) =>
    change(path, fraction, (bytes, at) => bytes.subarray(at, at + 4096).fill(0)),
  cut: (path, fraction) => truncateSync(path, Math.floor(statSync(path).size * fraction)),
  delete: (path) => rmSync(path)
}

/** Flips a bit where `bytes` lie in the database's files of one kind. */
export function rot(store, part, bytes) {
  for (const name of readdirSync(join(store, 'db')).filter((name) => name.includes(part))) {
    const path = join(store, 'db', name)
    const at = readFileSync(path).indexOf(bytes)
    if (at >= 0) return change(path, 0, (file) => (file[at] ^= 1))
  }
  throw new Error('those bytes are not in the store')
}

/** Changes a block in a way that RocksDB's checksums accept, as bad memory would. */
export async function tamper(core, index, edit = (block) => (block[0] ^= 1)) {
  const block = Buffer.from(await core.get(index, { raw: true }))
  edit(block)
  const write = core.core.storage.write()
  write.putBlock(index, block)
  await write.flush()
}

/** The key and every block of both cores, as a plain Hyperdrive reads them from a copy. */
export async function everyBlock(t, store) {
  const drive = new Hyperdrive(new Corestore(copyOf(t, store), { allowBackup: true }))
  try {
    const blocks = [(await drive.getBlobs()) && drive.id]
    for (const core of [drive.core, drive.blobs.core]) {
      const reads = Array.from({ length: core.length }, (_, index) =>
        core.get(index, { wait: false })
      )
      const held = (await Promise.all(reads)).map((block) => block ?? Buffer.from('absent'))
      blocks.push(core.fork, md5(Buffer.concat(held)), core.length)
    }
    return blocks
  } finally {
    await drive.close()
  }
}
