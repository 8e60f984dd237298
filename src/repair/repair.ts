import { assertBootstrap } from '../peers/dht.js'
import { recorded } from '../store/events/recording.js'
import { beforeRun, subjectOf } from '../store/events/subjects.js'
import { damagedStoreError } from '../store/examine.js'
import { HEAD_RECORD, noDriveError } from '../store/folder.js'
import {
  compareHeads,
  contentKeyOf,
  driveAmong,
  whichDrive,
  type SeenHead
} from '../store/lineage.js'
import { LOCK_TIMEOUT } from '../store/lock.js'
import { decodeKey } from '../store/open-store.js'
import { coreWithKey, NO_HEAD } from '../store/rocksdb/database.js'
import { canSign } from '../store/rocksdb/raw-cores.js'
import { Store } from '../store/store.js'
import { alsoUntil, closeAfter, noop } from '../util/async.js'
import type { HashesError } from '../util/errors.js'
import type { RunFindings } from '../util/runs.js'
import { assess, type RepairPlan } from './assess.js'
import { describeDiverged } from './compare-copies.js'
import { coresWithKey, RepairCopies } from './copies.js'
import type { RepairJob } from './job.js'
import { mendFiles } from './mend-files.js'
import { mendInPlace } from './mend-in-place.js'
import type { RepairOptions } from './options.js'
import { rebuildAndSwap } from './rebuild.js'
import {
  reportRepair,
  type FileRepair,
  type RepairOutcome,
  type RepairResult,
  type StoreRepair
} from './results.js'
import { Swap } from './swap.js'

/**
 * Restores a damaged store from what is left of it and from other copies. It yields the files that
 * were damaged, and last the state of the store. A sound store that no copy is ahead of is not changed.
 */
export async function* repair(
  folder: string,
  given: RepairOptions = {}
): AsyncGenerator<RepairResult> {
  assertBootstrap(given.bootstrap)
  const key = decodeKey(given.key)
  const run = { ...given, event: 'repair' } as const
  const opening = { ...given, lock: true, lockTimeout: LOCK_TIMEOUT, mayBeEmpty: key !== undefined }
  const store = await beforeRun(folder, run, Store.open(folder, opening))
  const options = { ...alsoUntil(store.presence.moved, given), key }
  let verdict!: StoreRepair
  async function* files(): AsyncGenerator<FileRepair> {
    try {
      verdict = yield* repairStore(store, options)
    } catch (error) {
      await store.rethrow(error)
    }
  }
  const isOk = (): boolean => verdict.status !== 'salvaged'
  const findings = (): RunFindings => ({
    detail: [verdict.status, verdict.reason].filter(Boolean).join(': '),
    ...(isOk() && { provedAllBlocks: true })
  })
  try {
    yield* recorded(subjectOf(store), { ...run, isOk, findings }, files())
  } finally {
    await store.close()
  }
  yield verdict
}

type KeyedOptions = RepairOptions & { readonly key: Buffer | undefined }

async function* repairStore(
  store: Store,
  options: KeyedOptions
): AsyncGenerator<FileRepair, StoreRepair> {
  const versionBefore = coreWithKey(store.cores, store.key)?.head.length
  const swap = await Swap.of(store)
  const resumed = !options.dryRun && (await swap.resume())
  const copies = new RepairCopies(store, options)
  const outcome = await closeAfter(copies, () => mend(store, copies, swap, options))
  const changed = outcome.changed || resumed
  const isRebuilt = resumed || outcome.entries !== undefined
  const files = (): ReturnType<typeof mendFiles> =>
    mendFiles(store, outcome.key, { ...options, isRebuilt, versionBefore })
  return yield* reportRepair(store, { ...outcome, changed }, files, options.signal)
}

async function mend(
  store: Store,
  copies: RepairCopies,
  swap: Swap,
  options: KeyedOptions
): Promise<RepairOutcome> {
  const { folder, record, damage } = store
  const { signal, onProgress, onNote } = options
  await copies.openOwn()
  const remains = copies.own.views.map(({ cores }) => driveAmong(cores, folder))
  const key =
    whichDrive(folder, [record?.key, ...remains], options.key) ??
    whichDrive(folder, await copies.keysByDatabaseId(), undefined)
  if (!key) throw damage ? unknownDriveError(folder) : noDriveError(folder)

  let plan: RepairPlan =
    damage && damage.kind !== 'record'
      ? { kind: 'rebuild', why: damage.problem }
      : await assess(store, key, options)
  if (options.dryRun) {
    if (plan.kind === 'nothing' && !damage) return { key, changed: false }
    throw damagedStoreError(
      folder,
      `${describePlan(plan)}; this was a dry run, and nothing was changed`
    )
  }
  await copies.openCopies(key)
  // Without a record of a clean close, only a newer copy can show that the end of the log is lost.
  const isUnsure = plan.kind !== 'nothing' || (store.isWriter && record?.state !== 'closed')
  await copies.meetPeers(key, { needsThem: isUnsure && !options.from?.length })

  const ownRecord = record?.key.equals(key) ? record : null
  const contentKey = ownRecord?.contentKey ?? contentKeyOf(await copies.authOf(key))
  const comparison = await copies.compare(contentKey ? [key, contentKey] : [key])
  for (const copy of comparison.diverged) onNote?.(describeDiverged(copy))
  const job = {
    store,
    copies,
    key,
    contentKey,
    record: ownRecord,
    comparison,
    signal,
    onProgress,
    onNote
  }
  // Before any long work, so that an interrupted repair does not leave the store free to fork.
  if (store.isWriter && plan.kind !== 'rebuild') await store.noteHeads(comparison.seen)
  const why = plan.kind !== 'rebuild' && whyRebuildSound(job)
  if (why) plan = { kind: 'rebuild', why }

  const diverged = comparison.diverged.map(({ name }) => name)
  if (plan.kind === 'rebuild') {
    onNote?.(`building a new store: ${plan.why}`)
    const hadKey = coresWithKey(copies.own.views, key).some(canSign)
    const outcome = await rebuildAndSwap(job, swap)
    if (store.hasSecretKey && !hadKey) onNote?.("the store now has a backup's secret key")
    return { ...outcome, diverged }
  }
  const content = plan.kind === 'blocks' ? await mendInPlace(job, plan.blocks) : undefined
  // Closing writes the head record again.
  if (store.damage) await store.withDrive(key, { access: 'store' }, noop)
  return { key, changed: content !== undefined || damage !== undefined, content, diverged }
}

function describePlan(plan: RepairPlan): string {
  if (plan.kind === 'rebuild') return `a repair would build a new store: ${plan.why}`
  if (plan.kind === 'blocks')
    return `a repair would mend ${plan.blocks.size} of the blocks in the store, whose files verify --all-blocks names`
  return `a repair would write ${HEAD_RECORD} again`
}

/** A writer must not stay behind a copy, or its next write would fork the drive. */
function whyRebuildSound({ store, copies, key, comparison }: RepairJob): string | undefined {
  if (!store.isWriter) return undefined
  const isNewer = ({ key, head }: SeenHead): boolean =>
    compareHeads(head, coreWithKey(store.cores, key)?.head ?? NO_HEAD) > 0
  if (comparison.shared.some(isNewer)) return 'another copy has a newer version'
  if (!store.hasSecretKey && coresWithKey(copies.backupViews, key).some(canSign))
    return 'a backup has the secret key that this one lost'
  return undefined
}

function unknownDriveError(folder: string): HashesError {
  return damagedStoreError(
    folder,
    'too little is left to tell which drive it held, so it was left as it is; give repair the key (--key), which info shows for a backup or clone of this store, and that copy'
  )
}
