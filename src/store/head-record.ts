// head.json: how far each core had got. It lies outside db/, so that a loss there cannot hide itself.
import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { BlockRange } from '../cores/blocks/block-set.js'
import { writeAtomically } from '../local/atomic.js'
import { codeOf, fileError } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { HEAD_RECORD } from './folder.js'
import {
  compareHeads,
  coreWithKey,
  heldBlocks,
  NO_HEAD,
  type StoredCore
} from './rocksdb/database.js'

const Verifier = lazy.verifier()

/** Enough to read a core without the database's own list of cores, and to make it again. */
export interface RecordedCore extends Omit<StoredCore, 'storage' | 'keyPair'> {
  readonly writable: boolean
  readonly held: readonly BlockRange[]
}

export interface HeadRecord {
  readonly key: Buffer
  readonly contentKey: Buffer | undefined
  readonly cores: readonly RecordedCore[]
  /** `open` is also what a kill leaves. `salvaged` is a store that a repair could not make whole. */
  readonly state: 'open' | 'closed' | 'salvaged'
  /** Set when a repair found no copy of some entries. A write would wait for them for ever. */
  readonly entriesLost?: boolean
}

/** Beyond this, a sparse core is recorded as one range, to keep the record small. */
const MOST_RANGES = 1000

const hex = (bytes: Buffer | null | undefined): string | undefined => bytes?.toString('hex')
const bytes = (text: string): Buffer => Buffer.from(text, 'hex')
const checksumOf = (body: object): string =>
  createHash('sha256').update(JSON.stringify(body)).digest('hex')

function toJson({ key, contentKey, cores, state, entriesLost }: HeadRecord) {
  return {
    key: hex(key)!,
    contentKey: hex(contentKey),
    state,
    entriesLost,
    cores: cores.map(
      ({ key, head, manifest, alias, corePointer, dataPointer, writable, held }) => ({
        key: hex(key)!,
        fork: head.fork,
        length: head.length,
        signature: hex(head.signature),
        manifest: hex(manifest && Verifier.encodeManifest(manifest)),
        alias: alias && { name: alias.name, namespace: hex(alias.namespace)! },
        corePointer,
        dataPointer,
        writable,
        held
      })
    )
  }
}

function fromJson({ key, contentKey, cores, ...rest }: ReturnType<typeof toJson>): HeadRecord {
  return {
    ...rest,
    key: bytes(key),
    contentKey: contentKey ? bytes(contentKey) : undefined,
    cores: cores.map(({ key, fork, length, signature, manifest, alias, ...rest }) => ({
      ...rest,
      key: bytes(key),
      head: { fork, length, signature: signature ? bytes(signature) : null },
      manifest: manifest ? Verifier.decodeManifest(bytes(manifest)) : null,
      alias: alias && { name: alias.name, namespace: bytes(alias.namespace) }
    }))
  }
}

/** Null for a store that has none, as those made by plain Corestore do not. */
export async function readHeadRecord(folder: string): Promise<HeadRecord | 'damaged' | null> {
  const path = join(folder, HEAD_RECORD)
  try {
    const text = await readFile(path, 'utf8')
    const { sha256, ...body } = JSON.parse(text) as ReturnType<typeof toJson> & { sha256: string }
    return sha256 === checksumOf(body) ? fromJson(body) : 'damaged'
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return null
    if (codeOf(error) && codeOf(error) !== 'EIO') throw fileError(error, path)
    return 'damaged'
  }
}

export function writeHeadRecord(folder: string, record: HeadRecord): Promise<void> {
  const body = toJson(record)
  const text = `${JSON.stringify({ ...body, sha256: checksumOf(body) })}\n`
  return writeAtomically(join(folder, HEAD_RECORD), [Buffer.from(text)], {
    replace: true,
    durable: true
  })
}

/** The cores that make up a drive: its entries, its content, and what else its writer signs. */
export function coresOfDrive<Core extends Omit<StoredCore, 'storage'>>(
  cores: readonly Core[],
  { key, contentKey }: Pick<HeadRecord, 'key' | 'contentKey'>
): Core[] {
  const signerOf = (core?: Core): string | undefined => hex(core?.manifest?.signers[0]?.publicKey)
  const signer = signerOf(coreWithKey(cores, key))
  return cores.filter(
    (core) =>
      core.key.equals(key) || contentKey?.equals(core.key) || (signer && signerOf(core) === signer)
  )
}

export async function toRecorded(core: StoredCore): Promise<RecordedCore> {
  const ranges = [...(await heldBlocks(core)).ranges()]
  const held =
    ranges.length > MOST_RANGES ? [{ start: ranges[0]!.start, end: ranges.at(-1)!.end }] : ranges
  return { ...core, writable: Boolean(core.keyPair?.secretKey), held }
}

/** The recorded cores that the database has less of. Having more is normal, as after a kill. */
export function coresBehind(record: HeadRecord, cores: readonly StoredCore[]): RecordedCore[] {
  return record.cores.filter(
    ({ key, head }) => compareHeads(coreWithKey(cores, key)?.head ?? NO_HEAD, head) < 0
  )
}
