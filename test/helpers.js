import { spawn } from 'node:child_process'
import { createCipheriv, createHash } from 'node:crypto'
import { once } from 'node:events'
import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative, sep } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { blake2b } from '@noble/hashes/blake2.js'
import Corestore from 'corestore'
import createTestnet from 'hyperdht/testnet.js'
import Hyperdrive from 'hyperdrive'
import protobuf from 'protobufjs'
import { HashedDrive } from '../dist/index.js'

export const MiB = 1024 * 1024
export const SEED = Number(process.env.SEED ?? 2018)
export const inRepo = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))
export const CLI = inRepo('dist/cli/start.cjs')

// Child processes start a tenth of a second sooner without it.
delete process.env.NODE_EXTRA_CA_CERTS

// Expected values come from these, never from the code under test.
const digestBy = (name) => (data) => createHash(name).update(data).digest('hex')
export const [md5, sha1, sha256, sha512] = ['md5', 'sha1', 'sha256', 'sha512'].map(digestBy)
export const blake = (data) =>
  Buffer.from(blake2b(Buffer.from(data), { dkLen: 32 })).toString('hex')
export const defaults = (data) => ({ sha1: sha1(data), 'blake2b-256': blake(data) })

export const StatMessage = protobuf.loadSync(inRepo('schema/stat.proto')).lookupType('Stat')

/** Metadata that claims `hashes`, a list of [multihash code, hex], as another writer would encode it. */
export function claim(size, hashes) {
  const list = hashes.map(([type, hex]) => ({ type, value: Buffer.from(hex, 'hex') }))
  const bytes = StatMessage.encode({ mode: 0o100644, size, hashes: list }).finish()
  return { hashedStat: Buffer.from(bytes).toString('base64') }
}

/** Metadata with the default hashes of `content`. */
export const claimOf = (content) =>
  claim(Buffer.byteLength(content), [
    [0x11, sha1(content)],
    [0xb220, blake(content)]
  ])

/** The same bytes for the same seed. */
export function noise(size, seed = 0) {
  const key = createHash('md5').update(String(seed)).digest()
  return createCipheriv('aes-128-ctr', key, key).update(Buffer.alloc(size))
}

/** A new folder that holds `files`. */
export function folder(t, files = {}) {
  const root = mkdtempSync(join(tmpdir(), 'hashes-test-'))
  t.teardown(() => rmSync(root, { recursive: true, force: true }), { order: Infinity })
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), content)
  }
  return root
}

export const file = (t, name, content) => join(folder(t, { [name]: content }), name)

export function contents(root, encoding = 'utf8') {
  const files = readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile()
  )
  const paths = files.map((entry) => join(entry.parentPath, entry.name)).sort()
  return Object.fromEntries(
    paths.map((path) => [relative(root, path).replaceAll(sep, '/'), readFileSync(path, encoding)])
  )
}

export async function setup(t, { files = {}, key, encryptionKey, ...options } = {}) {
  const store = folder(t)
  const plain = new Hyperdrive(new Corestore(store), key, { encryptionKey })
  t.teardown(() => plain.close())
  const drive = new HashedDrive(plain, options)
  await drive.ready()
  for (const [path, content] of Object.entries(files)) await drive.put(path, content)
  return { drive, plain, store }
}

/** A second store that replicates `source`. */
export async function peerOf(t, source, options) {
  const peer = await setup(t, { ...options, key: source.key })
  const [near, far] = [peer.plain.replicate(true), source.replicate(false)]
  for (const stream of [near, far]) stream.on('error', () => {})
  near.pipe(far).pipe(near)
  const disconnect = async () => {
    if (near.destroyed) return
    near.destroy()
    far.destroy()
    await once(near, 'close').catch(() => {})
  }
  t.teardown(disconnect, { order: -1 })
  await peer.plain.update({ wait: true })
  return { ...peer, disconnect }
}

/** A peer that has all the metadata and none of the content, and is then cut off. */
export async function metadataOnly(t, source) {
  const peer = await peerOf(t, source)
  await peer.plain.core.download({ start: 0, end: source.version }).done()
  await peer.plain.getBlobs()
  await peer.disconnect()
  return peer
}

export async function testnet(t) {
  const net = await createTestnet(3, { host: '127.0.0.1' })
  t.teardown(() => net.destroy(), { order: 1000 })
  return net.bootstrap.map(({ host, port }) => `${host}:${port}`)
}

export async function all(items) {
  const list = []
  for await (const item of items) list.push(item)
  return list
}

export async function statuses(results) {
  return Object.fromEntries((await all(results)).map(({ path, status }) => [path, status]))
}

/** Asks until the answer is true, for what another process brings about and gives no event of. */
export async function until(isTrue, timeout = 60_000) {
  for (const end = performance.now() + timeout; !(await isTrue()); await sleep(50)) {
    if (performance.now() > end) throw new Error(`not true in time: ${isTrue}`)
  }
}

/** Asserts that `work` fails with `code`, and returns the error. */
export async function fails(t, code, work) {
  const error = await (async () => (typeof work === 'function' ? work() : work))().then(
    () => ({ code: 'no failure' }),
    (error) => error
  )
  t.is(
    error.code === 20 ? 'ABORT_ERR' : error.code,
    code,
    `fails with ${code}${error.code === code ? '' : `: ${error.message}`}`
  )
  return error
}

/** Starts a program. `done` gives its exit status and output. */
export function start(command, args, { input = '', ...options } = {}) {
  const child = spawn(command, args, options)
  const chunks = { stdout: [], stderr: [] }
  for (const name of ['stdout', 'stderr'])
    child[name]?.on('data', (chunk) => chunks[name].push(chunk))
  child.stdin?.on('error', () => {})
  if (input !== null) child.stdin?.end(input)
  const done = once(child, 'close').then(([status, signal]) => {
    const [bytes, stderr] = [Buffer.concat(chunks.stdout), Buffer.concat(chunks.stderr).toString()]
    const stdout = bytes.toString()
    const json = () =>
      stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
    return { status, signal, bytes, stdout, stderr, json }
  })
  return { child, done }
}

export const startCli = (args, options) => start(process.execPath, [CLI, ...args], options)
export const cli = (args, options) => startCli(args, options).done
export const run = (command, args, options) => start(command, args, options).done

/** Runs the CLI with its output redirected to a file. */
export function cliInto(path, args) {
  const output = openSync(path, 'w')
  return cli(args, { stdio: ['ignore', output, 'pipe'] }).finally(() => closeSync(output))
}

/** Runs an ES module's source in a process of its own, from the repository's root. */
export const script = (source, ...args) =>
  run(process.execPath, ['--input-type=module', '-e', source, ...args], { cwd: inRepo('') })

/** Starts `share` in another process, and waits for its key. */
export async function sharing(t, store, bootstrap) {
  const { child, done } = startCli(['share', store, '--bootstrap', bootstrap.join()])
  const stop = (signal = 'SIGINT') => child.kill(signal) && done
  t.teardown(() => stop(), { order: -1 })
  const failure = done.then(({ stderr }) => Promise.reject(new Error(stderr)))
  failure.catch(() => {})
  const [key] = await Promise.race([once(child.stdout, 'data'), failure])
  return { key: key.toString().trim(), stop }
}

export const brief = (result) => [
  result.status,
  ...result.json().map(({ path, status }) => `${status} ${path}`)
]

export const colliding = (content) =>
  claim(4, [
    [0x11, sha1('real')],
    [0xd5, md5('real')],
    [0xb220, blake(content)]
  ])
