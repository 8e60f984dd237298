import { readLines, type FileOfNote, type RunLine } from '../store/events/lines.js'
import type { EventName, RunFindings } from '../util/runs.js'
import { SpillList } from '../util/spill/list.js'
import { SpillGroups, SpillMap } from '../util/spill/map.js'

/** One run of a command, as its store has recorded it. */
export interface StoreEvent extends RunFindings {
  /** When it began, in ISO 8601. */
  readonly time: string
  /** The command. */
  readonly event: EventName
  /** Whether it reached its end, and all was well. */
  readonly ok: boolean
  /** An `interrupted` run was stopped in good order. An `unfinished` one was killed, or is still running. */
  readonly outcome: 'ok' | 'failed' | 'interrupted' | 'unfinished'
  /** When it ended, unless it is `unfinished`. */
  readonly ended?: string
  /** Who ran it. */
  readonly user: string
  /** On which machine. */
  readonly host: string
  /** The drive's version when it began. It is unknown for a store that did not open. */
  readonly versionBefore?: number
  /** The drive's version when it ended. */
  readonly versionAfter?: number
  /** Its results, by the word that the command printed for them. */
  readonly counts: Readonly<Record<string, number>>
  /** The part of the drive that it was kept to. */
  readonly scope?: string
  /** The keeper's words. */
  readonly note?: string
  /** Set for a whole `clone` with `follow`. Each version that it took is a run of its own. */
  readonly follows?: boolean
  /** The error that ended it. */
  readonly reason?: string
  /** The files that it failed on, suspected, mended or pruned: up to 10,000 of each status. */
  readonly files: readonly FileOfNote[]
  /** How many more there were. */
  readonly omitted?: number
  /** A UUID. */
  readonly id: string
}

/** Every run in a store's record, in the order in which they began. It can be gone through more than once. */
export async function readEvents(
  folder: string,
  { signal, onNote }: { readonly signal?: AbortSignal; readonly onNote?: (note: string) => void }
): Promise<Iterable<StoreEvent>> {
  const runs = new SpillMap<RunLine>()
  const files = new SpillList<FileOfNote>()
  const filesOfRun = new SpillGroups()
  let cut = 0
  for await (const line of readLines(folder, () => cut++)) {
    signal?.throwIfAborted()
    if ('event' in line) runs.set(line.run, line)
    else {
      const { run, ...file } = line
      filesOfRun.add(run, files.push(file))
    }
  }
  if (cut > 0)
    onNote?.(`${cut} of the lines in its record of events are cut or damaged, and were left out`)
  return {
    *[Symbol.iterator]() {
      for (const [id, line] of runs)
        yield toEvent(
          line,
          Array.from(filesOfRun.get(id), (at) => files.at(at)!)
        )
    }
  }
}

function toEvent(line: RunLine, files: FileOfNote[]): StoreEvent {
  const { time, event, outcome, user, host, counts, scope, note, reason, omitted } = line
  const hasEnded = outcome !== 'unfinished'
  const all: StoreEvent = {
    time,
    event,
    ok: outcome === 'ok',
    outcome,
    ended: hasEnded ? line.written : undefined,
    user,
    host,
    versionBefore: line.from,
    versionAfter: hasEnded ? line.to : undefined,
    counts,
    scope,
    note,
    follows: line.follows,
    reason,
    detail: line.detail,
    provedSince: line.provedSince,
    provedAllBlocks: line.provedAllBlocks,
    files,
    omitted,
    id: line.run
  }
  const known = Object.entries(all).filter(([, value]) => value !== undefined)
  return Object.fromEntries(known) as StoreEvent
}
