// When a store had which version, by its record of events. A version counts from the first line of a run that
// names it. What an app or an earlier release wrote, or a run that was killed, has no such line.
import type { Drive } from '../../cores/drive.js'
import { instantOf, localTime, type When } from '../../util/dates.js'
import { invalidArgument } from '../../util/errors.js'
import { SpillList } from '../../util/spill/list.js'
import { readLines } from './lines.js'
import { heldVersion, positionOf, type Position } from './position.js'

/** A version's number, or a time at which the store had it. */
export type VersionOrTime = number | When

/** The store was at this position at this time. */
interface Moment extends Position {
  readonly time: number
  /** Where the same run had been before, and so the version after which this one dates all. */
  readonly since: number
  /** A reader's view can be older than its line. */
  readonly isWriter: boolean
  readonly isCopy: boolean
  /** Set if an earlier line has a later time. One of the two clocks was wrong. */
  readonly isSetBack?: true
}

const READERS = ['verify', 'copies']
/** Machines that share a store differ a little. */
const CLOCK_SLACK_MS = 60_000

async function* momentsOf(drive: Drive): AsyncGenerator<Moment> {
  // An app's own Corestore has no record.
  if (!drive.owner) return
  const now = Date.now()
  let last = { run: '', version: 0 }
  /** The latest time that can be trusted to have passed. */
  let latest = 0
  let previous = { run: '', time: 0 }
  for await (const line of readLines(drive.folder)) {
    if (!('event' in line) || line.to === undefined) continue
    const { run, to: version, from = version, tree } = line
    const isWriter = !READERS.includes(line.event) && !line.follows
    const written = Date.parse(line.written)
    const isFirst = line.outcome === 'unfinished' && Object.keys(line.counts).length === 0
    // A reader's later lines have the version of its first.
    if (written > now || !(isWriter || isFirst)) continue
    const since = run === last.run ? last.version : from
    const moment = { version, tree, isWriter, isCopy: line.copy === true, since }
    if (written < latest - CLOCK_SLACK_MS) yield { ...moment, time: written, isSetBack: true }
    else {
      // One run that changed nothing must not outvote all later ones, so its time counts once another agrees.
      if (version > since) latest = Math.max(latest, written)
      else if (run !== previous.run && written >= previous.time)
        latest = Math.max(latest, previous.time)
      previous = { run, time: written }
      yield { ...moment, time: Math.max(latest, written) }
    }
    if (isWriter) last = { run, version }
  }
}

/** False for a version that was given up, whose number another may have now. */
async function isInHistory(drive: Drive, { version, tree }: Position): Promise<boolean> {
  return version === 1 || (tree !== undefined && (await positionOf(drive, version)).tree === tree)
}

interface Around {
  /** The last that the record says up to a time. */
  readonly before?: Moment
  /** The first that it says after it, and that could contradict the other. */
  readonly after?: Moment
  /** Whether a clock that was set back has come to that time again. */
  readonly isAmbiguous: boolean
}

async function around(drive: Drive, time: number): Promise<Around> {
  let [before, after, first]: (Moment | undefined)[] = []
  let isAmbiguous = false
  for await (const moment of momentsOf(drive)) {
    first ??= moment
    const isAsBefore = moment.version === before?.version
    if (moment.isSetBack) {
      // A time before the record's start can only be the wrong one of the two.
      const isPossible = first.time <= moment.time
      isAmbiguous ||= isPossible && !isAsBefore && moment.time < (after?.time ?? 0)
    } else if (moment.time > time) {
      if (moment.isWriter || isAsBefore || !before) after ??= moment
    } else if (moment.isWriter || moment.version >= (before?.version ?? 0))
      [before, after] = [moment, undefined]
  }
  return { before, after, isAmbiguous }
}

/** The version that a time stands for, of which `onNote` is told. A number stands for itself. */
export async function versionFor(
  drive: Drive,
  given: VersionOrTime,
  onNote?: (note: string) => void
): Promise<number> {
  if (typeof given === 'number') return given
  const time = instantOf(given)
  function refuse(why: string): never {
    const reason = `its version at ${localTime(time)} is not known, since ${why}; give a version, which its history (log) lists`
    throw invalidArgument(reason, drive.folder)
  }
  if (time > Date.now()) refuse('that is still to come')
  const { before, after, isAmbiguous } = await around(drive, time)
  if (isAmbiguous) refuse('the clock was set back past that time')
  if (!before)
    refuse(
      after
        ? `its record of events starts at ${localTime(after.time)}`
        : 'it has no record of events'
    )
  if (before.isCopy || (after?.isCopy ?? drive.owner!.isCopy))
    refuse(
      'this store is, or then was, a copy, and its record may lack what the original went on to do'
    )
  const { version } = before
  const next = after?.since ?? heldVersion(drive)
  if (next > version) {
    const span = `${localTime(before.time)} and ${after ? localTime(after.time) : 'now'}`
    refuse(
      `it went from version ${version} to ${next} between ${span}, and no finished run has recorded when`
    )
  }
  if (!(await isInHistory(drive, before))) refuse('the version that it had then has been given up')
  onNote?.(`at ${localTime(time)} the store was at version ${version}`)
  return version
}

/** The newest version that the store is known to have had by a time. It may have had a later one. */
export async function versionKnownBy(drive: Drive, time: number): Promise<number> {
  const { before } = await around(drive, time)
  return before && (await isInHistory(drive, before)) ? before.version : 1
}

/** Gives the time of each version, where that is known. Ask for them in order. */
export async function versionClock(drive: Drive): Promise<(version: number) => string | undefined> {
  const steps = new SpillList<Moment>()
  for await (const moment of momentsOf(drive))
    if (!moment.isSetBack && moment.version > moment.since && (await isInHistory(drive, moment)))
      steps.push(moment)
  let at = 0
  return (version) => {
    while (at < steps.length && steps.at(at)!.version < version) at++
    const step = at < steps.length ? steps.at(at) : undefined
    return step && version > step.since ? new Date(step.time).toISOString() : undefined
  }
}
