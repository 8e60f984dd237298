// Which drive a store holds, how two histories of it stand to each other, and whether a copy may sign.
// origin.ts answers the last question of lineage: whether the copy is the original.
import { writesIn } from '../cores/entries/writes.js'
import type { Auth, Head } from '../cores/internals/storage.js'
import { SignedTree, type NodeOffer } from '../cores/proof/signed-tree.js'
import { invalidArgument, isCount } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { copyOf } from './core-copy.js'
import { notAStore } from './folder.js'
import { coreWithKey, NO_HEAD, type StoredCore } from './rocksdb/database.js'

/** A head, and the places where the nodes of its tree may be. */
export interface History {
  readonly head: Head
  readonly nodes: readonly NodeOffer[]
}

/** A head that the drive is known to have had. One that has diverged can never be reached. */
export interface SeenHead {
  readonly key: Buffer
  readonly head: Head
  readonly diverged?: boolean
}

/**
 * A head is `reached` if it is no newer than ours, and nothing shows that it has diverged. It is
 * `unproved` if it is newer, and too little of its tree is at hand to link it to ours.
 */
export type Relation = 'reached' | 'extends' | 'diverged' | 'unproved'

type Described = Pick<StoredCore, 'key' | 'manifest' | 'alias'>

export function contentKeyOf({ key, manifest }: Omit<Described, 'alias'>): Buffer | undefined {
  return (manifest && lazy.hyperdrive().getContentKey(manifest, key)) ?? undefined
}

/** The key of the store's own drive, or else of the one core whose content core is there too. */
export function driveAmong(cores: readonly Described[], folder: string): Buffer | undefined {
  const own = cores.find(
    ({ alias }) => alias?.name === 'db' && alias.namespace.every((byte) => byte === 0)
  )
  const drives = own ? [own] : cores.filter((core) => coreWithKey(cores, contentKeyOf(core)))
  if (drives.length > 1) throw notAStore(folder, 'holds several drives; open one with the library')
  return drives[0]?.key
}

/** The drive that a store's remains name. The user may name it where they do not, or disagree. */
export function whichDrive(
  folder: string,
  remains: readonly (Buffer | undefined)[],
  named: Buffer | undefined
): Buffer | undefined {
  const keys = [...new Set(remains.flatMap((key) => key?.toString('hex') ?? []))]
  if (named && (keys.length === 0 || keys.includes(named.toString('hex')))) return named
  if (named)
    throw notAStore(folder, `holds another drive, ${keys[0]}; check the key and the folder`)
  if (keys.length <= 1) return remains.find(Boolean)
  const reason = `has parts of the drives ${keys.join(' and ')}; give repair the key of the one to keep (--key)`
  throw invalidArgument(reason, folder)
}

/** Orders heads by age. A truncation starts a new fork, so a later fork is newer at any length. */
export function compareHeads(a: Head, b: Head): number {
  return a.fork - b.fork || a.length - b.length
}

/** How `theirs` stands to `ours`, by the tree. Both heads must be known to be the writer's. */
export async function relate(auth: Auth, ours: History, theirs: History): Promise<Relation> {
  // Whatever an earlier fork has beyond ours was given up on purpose.
  if (theirs.head.fork < ours.head.fork) return 'reached'
  if (isSameHead(ours, theirs)) return 'reached'
  const isNewer = compareHeads(theirs.head, ours.head) > 0
  const [older, newer] = isNewer ? [ours, theirs] : [theirs, ours]
  const tree = await SignedTree.open(auth, newer.head, [...newer.nodes, ...older.nodes])
  const linked = older.head.length === 0 || (await tree?.extends(older.head))
  if (linked === false) return 'diverged'
  if (!isNewer) return 'reached'
  return linked ? 'extends' : 'unproved'
}

function isSameHead(a: Pick<SeenHead, 'head'>, b: Pick<SeenHead, 'head'>): boolean {
  return b.head.signature !== null && a.head.signature?.equals(b.head.signature) === true
}

/** Those of the heads that the stored cores do not reach. A copy signs only if there are none. */
export async function unreached<Seen extends SeenHead>(
  cores: readonly StoredCore[],
  heads: readonly Seen[]
): Promise<Seen[]> {
  const left: Seen[] = []
  const divergedFirst = heads.toSorted((a, b) => Number(!a.diverged) - Number(!b.diverged))
  for (const seen of divergedFirst) {
    if (left.some((other) => isSameHead(other, seen))) continue
    const core = coreWithKey(cores, seen.key)
    const ours = core
      ? { head: core.head, nodes: [copyOf(core).node] }
      : { head: NO_HEAD, nodes: [] }
    const auth = core ?? { key: seen.key, manifest: null }
    const relation = await relate(auth, ours, { head: seen.head, nodes: [] })
    if (relation === 'diverged') left.push(seen.diverged ? seen : { ...seen, diverged: true })
    else if (relation !== 'reached' || (seen.diverged && seen.head.fork >= ours.head.fork))
      left.push(seen)
  }
  return left
}

/**
 * The length of content that the entries of a drive's whole history need, as a head to be reached.
 * Entries can outlive, or arrive before, the head of the content that they point into.
 */
export async function contentHeadNeeded(
  entries: StoredCore,
  content: Pick<StoredCore, 'key' | 'head'>,
  signal?: AbortSignal
): Promise<SeenHead> {
  let length = 0
  for await (const { value } of writesIn(entries.head.length, copyOf(entries).block, signal)) {
    const end = value?.blob?.blockLength ? value.blob.blockOffset + value.blob.blockLength : 0
    if (isCount(end)) length = Math.max(length, end)
  }
  return { key: content.key, head: { fork: content.head.fork, length, signature: null } }
}

/** What a store lacks of some heads that it has not reached, in words. */
export function describeUnreached(
  heads: readonly SeenHead[],
  cores: readonly StoredCore[],
  { key, contentKey }: { readonly key: Buffer; readonly contentKey: Buffer | undefined }
): string {
  const gaps = [key, contentKey].flatMap((wanted) => {
    const own = heads.filter((seen) => wanted?.equals(seen.key))
    const newest = own.sort((a, b) => compareHeads(a.head, b.head)).at(-1)
    if (!newest) return []
    const had = newest.head.length
    const has = coreWithKey(cores, wanted)?.head.length ?? 0
    if (newest.diverged) {
      return wanted === key
        ? `the drive has another history, at version ${had}, that has diverged from this one at ${has}`
        : 'its content has diverged from that of another copy'
    }
    return wanted === key
      ? `the drive had reached version ${had} and is now at ${has}`
      : `it had ${had} blocks of content and now has ${has}`
  })
  return gaps.join(', and ') || 'a part of its index is gone'
}
