// head.json: how far each core had got. It lies outside db/, so that a loss there cannot hide itself.
import { join } from 'node:path'
import type { BlockRange } from '../cores/blocks/block-set.js'
import { heldBlocks } from '../cores/blocks/held.js'
import { decodeManifest, encodeManifest } from '../cores/internals/encodings.js'
import { statExactly } from '../local/platform/file-identity.js'
import { readChecked, writeChecked } from './checked-json.js'
import { HEAD_RECORD } from './folder.js'
import type { SeenHead } from './lineage.js'
import type { Origin } from './origin.js'
import { coreWithKey, type StoredCore } from './rocksdb/database.js'
import { lastSession, sessionPath, type DataFile } from './rocksdb/files.js'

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
  /** Heads of other copies that this one does not reach. It signs nothing while there are any. */
  readonly seen: readonly SeenHead[]
  /** Files of the damaged store that a repair could not account for. */
  readonly unread: readonly DataFile[]
  /** Absent in a copy and in the records of earlier releases. Null once a repair has replaced it. */
  readonly origin?: Origin | null
  /** The opening of the database in which the record was written. */
  readonly session?: string
}

/** Beyond this, a sparse core is recorded as one range, to keep the record small. */
const MOST_RANGES = 1000

const hex = (bytes: Buffer | null | undefined): string | undefined => bytes?.toString('hex')
const bytes = (text: string): Buffer => Buffer.from(text, 'hex')

function headToJson({ key, head: { fork, length, signature } }: SeenHead) {
  return { key: hex(key)!, fork, length, signature: hex(signature) }
}

function headFromJson({ key, fork, length, signature }: ReturnType<typeof headToJson>): SeenHead {
  return { key: bytes(key), head: { fork, length, signature: signature ? bytes(signature) : null } }
}

function toJson(record: HeadRecord) {
  const { key, contentKey, cores, state, entriesLost, seen, unread, origin, session } = record
  return {
    key: hex(key)!,
    contentKey: hex(contentKey),
    state,
    entriesLost,
    cores: cores.map(({ manifest, alias, corePointer, dataPointer, writable, held, ...core }) => ({
      ...headToJson(core),
      manifest: hex(manifest && encodeManifest(manifest)),
      alias: alias && { name: alias.name, namespace: hex(alias.namespace)! },
      corePointer,
      dataPointer,
      writable,
      held
    })),
    seen: seen.map((head) => ({ ...headToJson(head), diverged: head.diverged })),
    unread,
    origin,
    session
  }
}

function fromJson(json: ReturnType<typeof toJson>): HeadRecord {
  const { key, contentKey, cores, seen = [], unread = [] } = json
  return {
    ...json,
    key: bytes(key),
    contentKey: contentKey ? bytes(contentKey) : undefined,
    cores: cores.map(({ manifest, alias, ...core }) => ({
      ...core,
      ...headFromJson(core),
      manifest: manifest ? decodeManifest(bytes(manifest)) : null,
      alias: alias && { name: alias.name, namespace: bytes(alias.namespace) }
    })),
    seen: seen.map((head) => ({ ...headFromJson(head), diverged: head.diverged })),
    unread
  }
}

/** Null for a store that has none, as those made by plain Corestore do not. */
export async function readHeadRecord(folder: string): Promise<HeadRecord | 'damaged' | null> {
  const json = await readChecked<ReturnType<typeof toJson>>(join(folder, HEAD_RECORD))
  return json && json !== 'damaged' ? fromJson(json) : json
}

export function writeHeadRecord(folder: string, record: HeadRecord): Promise<void> {
  return writeChecked(join(folder, HEAD_RECORD), toJson(record))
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

export async function toRecorded(
  core: StoredCore,
  earlier: HeadRecord | null
): Promise<RecordedCore> {
  const ranges = [...(await heldBlocks(core)).ranges()]
  const held =
    ranges.length > MOST_RANGES ? [{ start: ranges[0]!.start, end: ranges.at(-1)!.end }] : ranges
  // A store that has lost its secret key is still the writer's, and a backup may bring the key back.
  const wasWritable = coreWithKey(earlier?.cores ?? [], core.key)?.writable ?? false
  return { ...core, writable: wasWritable || Boolean(core.keyPair?.secretKey), held }
}

/** Whether the record tells all that the database was given: no other program has opened it since. */
export async function isRecordCurrent(folder: string, record: HeadRecord): Promise<boolean> {
  if (record.session) return record.session === (await lastSession(folder))
  const opened = await statExactly(sessionPath(folder))
  const recorded = await statExactly(join(folder, HEAD_RECORD))
  return opened !== null && recorded !== null && opened.mtimeNs <= recorded.mtimeNs
}
