// Asks lineage.ts about every copy that a repair or an adoption has at hand.
import type { Auth } from '../cores/internals/storage.js'
import { SignedTree, type NodeOffer } from '../cores/proof/signed-tree.js'
import type { CoreCopy } from '../store/core-copy.js'
import {
  compareHeads,
  relate,
  type History,
  type Relation,
  type SeenHead
} from '../store/lineage.js'
import { coreWithKey, NO_HEAD } from '../store/rocksdb/database.js'

/** A store or the peers, as far as they hold a drive. */
export interface DriveCopy {
  readonly name: string
  /** A damaged store can be read in more than one way. */
  cores(key: Buffer): Promise<readonly CoreCopy[]>
  /** Heads that are known to be the writer's, even if their trees are not at hand. */
  readonly knownHeads: readonly SeenHead[]
}

export interface Comparison {
  /** The newest head that the store itself had, for each core. */
  readonly own: readonly SeenHead[]
  /** The heads of other copies that lie on the store's history, and may be taken. */
  readonly shared: readonly SeenHead[]
  /** All the heads that other copies have or know of. */
  readonly seen: readonly SeenHead[]
  readonly diverged: readonly DriveCopy[]
}

/** The cores are judged together: a copy that has diverged in one of them gives no head at all. */
export async function compareCopies(
  auths: readonly Auth[],
  own: DriveCopy,
  others: readonly DriveCopy[]
): Promise<Comparison> {
  const histories = (copy: DriveCopy, known: readonly SeenHead[], helpers: readonly DriveCopy[]) =>
    Promise.all(auths.map((auth) => newestHistory(auth, [copy, ...helpers], known)))
  const toSeen = ({ head }: History, at: number): SeenHead => ({ key: auths[at]!.key, head })

  let ours = await histories(own, own.knownHeads, others)
  // The tree of our newest head may be lost, and then only an older one can show a parting.
  const readable = await Promise.all(auths.map((auth) => signedHistories(auth, [own, ...others])))
  async function relateAt(auth: Auth, at: number, theirs: History): Promise<Relation> {
    for (const older of readable[at]!.filter(({ head }) => head.fork === ours[at]!.head.fork)) {
      if ((await relate(auth, older, theirs)) === 'diverged') return 'diverged'
    }
    return relate(auth, ours[at]!, theirs)
  }
  const comparison = {
    own: ours.map(toSeen),
    shared: [] as SeenHead[],
    seen: others.flatMap(({ knownHeads }) => knownHeads),
    diverged: [] as DriveCopy[]
  }
  const rivals = await Promise.all(
    others.map(async (copy) => ({ copy, theirs: await histories(copy, [], [own]) }))
  )
  // Two copies can both extend the store and still differ. The newer one is followed.
  rivals.sort((a, b) => compareHeads(b.theirs[0]!.head, a.theirs[0]!.head))
  for (const { copy, theirs } of rivals) {
    const relations = await Promise.all(auths.map((auth, at) => relateAt(auth, at, theirs[at]!)))
    const heads = theirs.map(toSeen)
    comparison.seen.push(
      ...heads.map((head, at) =>
        relations[at] === 'diverged' ? { ...head, diverged: true } : head
      )
    )
    if (relations.includes('diverged')) comparison.diverged.push(copy)
    else if (relations.includes('unproved')) {
      comparison.shared.push(...heads.filter((_, at) => relations[at] === 'reached'))
    } else {
      comparison.shared.push(...heads)
      ours = ours.map((history, at) => (relations[at] === 'extends' ? theirs[at]! : history))
    }
  }
  const isWanted = ({ key }: SeenHead): boolean => coreWithKey(auths, key) !== undefined
  return { ...comparison, seen: comparison.seen.filter(isWanted) }
}

/** The first copy's newest head that is `known`, or whose signature holds. The rest lend it nodes. */
async function newestHistory(
  auth: Auth,
  copies: readonly DriveCopy[],
  known: readonly SeenHead[]
): Promise<History> {
  const heads = [
    ...known.filter(({ key, head }) => head.signature && key.equals(auth.key)),
    ...(await signedHistories(auth, copies))
  ].map(({ head }) => head)
  return { head: heads.sort(compareHeads).at(-1) ?? NO_HEAD, nodes: await nodesIn(auth, copies) }
}

/** The first copy's heads whose signatures hold. */
async function signedHistories(auth: Auth, copies: readonly DriveCopy[]): Promise<History[]> {
  const nodes = await nodesIn(auth, copies)
  const signed: History[] = []
  for (const { head } of await copies[0]!.cores(auth.key)) {
    if (await SignedTree.open(auth, head, nodes)) signed.push({ head, nodes })
  }
  return signed
}

async function nodesIn({ key }: Auth, copies: readonly DriveCopy[]): Promise<NodeOffer[]> {
  const cores = await Promise.all(copies.map((copy) => copy.cores(key)))
  return cores.flat().map(({ node }) => node)
}

export function describeDiverged({ name }: DriveCopy): string {
  return `${name}: has diverged from this store, so only the blocks that they share were used`
}
