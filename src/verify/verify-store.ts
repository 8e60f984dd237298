import { Drive } from '../cores/drive.js'
import { notFoundError } from '../cores/errors.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { VerifyRun } from '../drive/verify/verify-run.js'
import { failureOf, verifyAll, type OnVerified, type VerifyResult } from '../drive/verify/verify.js'
import { heldVersion } from '../store/events/position.js'
import { fromDrive, openingFor, type DriveInput } from '../store/handle.js'
import { alsoUntil, noop } from '../util/async.js'
import { assertCount, HashesError, invalidArgument } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'
import { hasOnly, statusWord, type RecordOptions, type RunFindings } from '../util/runs.js'
import { verifyDue, type Bounds } from './schedule.js'
import { VerifyLog } from './verify-log.js'

/** Options of `verifyStore`. */
export interface VerifyStoreOptions extends Bounds, TaskOptions, RecordOptions {
  /** A file or folder to keep to. */
  readonly path?: string
  /** Also prove the history and unhashed content against the signed tree. */
  readonly allBlocks?: boolean
  /** Do not count files without hashes as failures. */
  readonly ignoreUnhashed?: boolean
}

/**
 * Verifies a drive and keeps the results beside its store. With any bound, it reads only the files
 * that are due, longest unverified first, and the next run goes on from there.
 */
export function verifyStore(input: DriveInput, options: VerifyStoreOptions = {}): VerifyRun {
  /** For a path, known once the store is open. */
  let drive = typeof input === 'string' ? undefined : Drive.of(input)
  const { path = '/', olderThan, maxTime, maxBytes, allBlocks, ignoreUnhashed } = options
  for (const [name, bound] of Object.entries({ olderThan, maxTime, maxBytes }))
    assertCount(bound, name)
  const bounded = (olderThan ?? maxTime ?? maxBytes) !== undefined
  if (bounded && allBlocks)
    throw invalidArgument('"allBlocks" (--all-blocks) reads the whole store; leave out the bounds')
  const counts: Record<string, number> = {}
  const backlog = { current: 0, left: 0 }
  let finished = false
  /** A drive that has closed no longer knows it. */
  let version: number | undefined

  async function* verified(drive: Drive): AsyncGenerator<VerifyResult[]> {
    const log = await VerifyLog.read(drive)
    // Without bounds the log is a by-product, and read-only media are verified all the same.
    const logged = (work?: Promise<void>): Promise<void> | undefined =>
      work?.catch(bounded ? needsLog : noop)
    const task = drive.owner ? alsoUntil(drive.owner.moved, options) : options
    let sawAll = false
    try {
      await logged(log.openForWriting())
      const note: OnVerified = (files, results) => logged(log.note(files, results))
      yield* bounded
        ? verifyDue(drive, path, log, backlog, task)
        : verifyAll(drive, [path], task, note)
      // What was read must be what the path still leads to, and so must the log.
      await drive.owner?.assertInPlace()
      sawAll = path === '/' && !drive.core.snapshotted
    } finally {
      await logged(log.close(sawAll))
    }
    const damage = drive.owner?.damage
    if (damage) yield [{ path: '/', ...failureOf(damage) }]
  }

  async function* counted(drive: Drive): AsyncGenerator<VerifyResult> {
    for await (const results of verified(drive)) {
      for (const result of results) {
        options.signal?.throwIfAborted()
        const word = statusWord(result)
        counts[word] = (counts[word] ?? 0) + 1
        yield result
      }
    }
    if (Object.keys(counts).length + backlog.current === 0) throw notFoundError(path)
    finished = true
  }

  function isOk(): boolean {
    const fine = hasOnly(ignoreUnhashed ? ['ok', 'unhashed'] : ['ok'], counts)
    return finished && fine && (allBlocks || 'ok' in counts || backlog.current > 0)
  }

  function recorded(hashed: HashedDrive): AsyncGenerator<VerifyResult> {
    drive = Drive.of(hashed)
    version = drive.version
    const scope = drive.version < heldVersion(drive) ? `${path} at version ${drive.version}` : path
    const provedSince = new Date(Math.max(0, Date.now() - (olderThan ?? 0))).toISOString()
    function findings(): RunFindings {
      const hasProvedAll = scope === '/' && isOk() && backlog.left === 0
      return {
        ...(hasProvedAll && (allBlocks || !counts.unhashed) && { provedSince }),
        ...(hasProvedAll && allBlocks && { provedAllBlocks: true })
      }
    }
    return drive.recorded({ ...options, event: 'verify', scope, isOk, findings }, counted(drive))
  }

  // Damage to the store as a whole is the last result.
  const opening = { ...openingFor('verify', options), readOnly: true, onDamage: noop }
  const results = fromDrive(input, opening, recorded)
  return {
    [Symbol.asyncIterator]: () => results,
    get summary() {
      return {
        ok: isOk(),
        counts: { ...counts },
        store: drive?.folder ?? (input as string),
        drive: {
          key: drive?.core.key?.toString('hex') ?? '',
          version: version ?? drive?.version ?? 0
        },
        path,
        ...backlog
      }
    }
  }
}

function needsLog(error: HashesError): never {
  const reason = `${error.reason}. A bounded run must record how far it got; verify without bounds needs no writes`
  throw new HashesError(error.code, reason, { path: error.path, cause: error })
}
