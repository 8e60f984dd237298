import { Drive } from '../cores/drive.js'
import { keyOf } from '../cores/entries/keys.js'
import { pruneConflictError } from '../cores/writable.js'
import { whileRecording } from '../store/events/recording.js'
import { subjectOf } from '../store/events/subjects.js'
import { versionFor } from '../store/events/timeline.js'
import { damagedStoreError } from '../store/examine.js'
import { isStore } from '../store/folder.js'
import { openingFor, withDrive, type DriveInput } from '../store/handle.js'
import { readHeadRecord } from '../store/head-record.js'
import { Store } from '../store/store.js'
import { alsoUntil, withLock } from '../util/async.js'
import { HashesError, invalidArgument, isCount } from '../util/errors.js'
import type { Counts } from '../util/runs.js'
import { pruneStore, type Pruned } from './prune-store.js'
import type { PruneOptions, PruneRequest, PruneResult, PruneRun } from './types.js'

/**
 * Drops the content of removed and replaced files from a store, for good. The history and all present
 * files stay, and so does what may be the last good copy of a file. The first result comes when it is done.
 */
export function prune(input: DriveInput, options: PruneOptions = {}): PruneRun {
  const { dryRun } = options
  const counts = { pruned: 0, kept: 0 }
  let totals: Omit<Pruned, 'results'> = { bytes: 0, present: 0, problems: [] }
  let isFinished = false

  async function* run(): AsyncGenerator<PruneResult> {
    assertScope(options)
    // Opening a store for writing would wipe this mark out.
    const record =
      typeof input === 'string' && (await isStore(input)) && (await readHeadRecord(input))
    if (record && record !== 'damaged' && record.state === 'salvaged') throw salvagedError(input)
    const opening = dryRun
      ? { readOnly: true, onNote: options.onNote }
      : openingFor('prune', options)
    const { results, ...rest } = await withDrive(input, opening, (hashed) =>
      recordedPrune(Drive.of(hashed), options)
    )
    totals = rest
    for (const result of results) {
      counts[result.status]++
      yield result
    }
    isFinished = true
  }

  const results = run()
  return {
    [Symbol.asyncIterator]: () => results,
    get summary() {
      return {
        ok: isFinished && isComplete(options, totals.problems, counts),
        counts: { ...counts },
        ...totals
      }
    }
  }
}

function isComplete(
  { path }: PruneOptions,
  problems: readonly string[],
  { kept }: Counts
): boolean {
  return problems.length === 0 && (path === undefined || !kept)
}

async function recordedPrune(drive: Drive, options: PruneOptions): Promise<Pruned> {
  const store = Store.of(drive)
  if (!store)
    throw invalidArgument("prune needs a store's path, or the drive that openStore gave for it")
  let problems: readonly string[] = []
  const isOk = (counts: Counts): boolean => isComplete(options, problems, counts)
  const run = {
    ...options,
    event: 'prune',
    scope: options.path,
    isOk,
    findings: () => ({ detail: problems[0] })
  } as const
  return whileRecording(subjectOf(store, drive), run, async (recording) => {
    const { before: given, onNote } = options
    const before = given === undefined ? undefined : await versionFor(drive, given, onNote)
    const pruned = await pruneDrive(store, drive, { ...options, before })
    problems = pruned.problems
    for (const result of pruned.results) recording.add(result)
    return pruned
  })
}

function assertScope({ path, before, all }: PruneOptions): void {
  if (path === '')
    throw invalidArgument('the path is empty; name a file or a folder, or / for all of them')
  if (path !== undefined && path !== '/' && keyOf(path) === '/')
    throw invalidArgument(
      `${path} would be the whole drive; name a file or a folder in it, or / for all of them`
    )
  if (path === undefined && before === undefined && !all)
    throw invalidArgument(
      'say what to drop: a path, a version to keep from ("before", --before), or all that no present file uses ("all", --all)'
    )
  if (all && (path ?? before) !== undefined)
    throw invalidArgument(
      '"all" (--all) takes no path and no "before" (--before); give one or the other'
    )
}

function salvagedError(folder: string): HashesError {
  const reason =
    'a repair could not make it whole, so its history may hold the last copy of a file; repair it from another copy or add the lost files again, and then prune'
  return damagedStoreError(folder, reason)
}

/** Fails unless the store is sound enough to tell what it can do without. */
function assertPrunable(store: Store, drive: Drive, { before, dryRun }: PruneRequest): void {
  const { live, folder, version } = drive
  if (live.core.contiguousLength < live.core.length) {
    const reason =
      'it lacks a part of its list of files, so it cannot tell what is in use; run clone to its end, and then prune'
    throw new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: folder })
  }
  if (store.damage) throw store.damage.error
  if (store.isSalvaged) throw salvagedError(folder)
  const whyReadOnly = dryRun ? store.whyReadOnly : drive.owner!.whyReadOnly
  if (whyReadOnly) throw new HashesError('READ_ONLY', whyReadOnly, { path: folder })
  if (before !== undefined && !(isCount(before) && before >= 1 && before <= version))
    throw invalidArgument(
      `has no version ${before}; choose from 1 to ${version}, which its history (log) lists`,
      folder
    )
}

async function pruneDrive(store: Store, drive: Drive, given: PruneRequest): Promise<Pruned> {
  assertPrunable(store, drive, given)
  const options = alsoUntil(store.presence.moved, given)
  if (options.dryRun) return pruneStore(store, drive, options)
  if (drive.prunes % 2 === 1) throw pruneConflictError(drive)
  // Writes that were called before it end first, and later ones are refused.
  return drive.contentQueue.add(async () => {
    drive.prunes++
    try {
      return await withLock(drive.entryLock(), () => pruneStore(store, drive, options))
    } finally {
      drive.prunes++
    }
  })
}
