import {
  CHECK_STATUSES,
  type CheckRun,
  type CheckStatus,
  type CheckSummary
} from '../report/check-run.js'
import type { SourceInput } from '../source/open.js'
import type { Reference } from './inputs/references.js'
import { withError } from './results.js'
import { withSession, type CrossReferenceOptions } from './session.js'
import { Stages } from './stages.js'

/** Options of `check`. */
export interface CheckOptions extends CrossReferenceOptions {
  /** Count moved and extra files as failures. */
  readonly strict?: boolean
  /** Leave out records whose file is not there, and read no file that the catalogs do not name. */
  readonly ignoreMissing?: boolean
}

type Counts = Record<CheckStatus, number>

const OTHER_FILES =
  'the list has other files too; the "ignoreMissing" option (--ignore-missing) checks this one alone'

/**
 * Cross-references a drive, folder or file with catalogs. The source is held in memory; they
 * stream. A string that names no file may be a digest, a URL or a DOI, and a store or drive can stand for a catalog.
 * Without catalogs, a single file is checked against the lists that lie beside it.
 */
export function check(
  source: SourceInput,
  catalogs?: Reference | readonly Reference[],
  options: CheckOptions = {}
): CheckRun {
  const counts = Object.fromEntries(CHECK_STATUSES.map((status) => [status, 0])) as Counts
  const notes: string[] = []
  let stages: Stages | undefined
  let drive: CheckSummary['drive']
  let isFinished = false

  function onNote(note: string): void {
    notes.push(note)
    options.onNote?.(note)
  }

  const results = withSession(source, catalogs, { ...options, onNote }, async function* (session) {
    drive = session.source.drive
    stages = new Stages(session)
    for await (const outcomes of stages.results()) {
      for await (const result of outcomes) {
        if (!result) continue
        options.signal?.throwIfAborted()
        counts[result.status]++
        yield options.omitErrors ? result : withError(result)
      }
    }
    if (session.source.isFile && counts.missing > 0) onNote(OTHER_FILES)
    isFinished = true
  })

  return {
    [Symbol.asyncIterator]: () => results,
    get summary(): CheckSummary {
      const { match, moved, extra, mismatch, missing, unchecked } = counts
      const failures = mismatch + missing + unchecked + (options.strict ? moved + extra : 0)
      const { malformed = 0, tools = [], session } = stages ?? {}
      const { source, inventory, catalogs = [] } = session ?? {}
      const signers = catalogs.flatMap(({ name, signer }) =>
        signer ? { catalog: name, ...signer } : []
      )
      return {
        ok: isFinished && failures === 0 && match + moved > 0,
        counts: { ...counts },
        malformed,
        source: { kind: source?.kind ?? 'folder', name: source?.name ?? '' },
        ...(drive && { drive }),
        catalogs: catalogs.map(({ name }) => name),
        ...(signers.length > 0 && { signers }),
        filesRead: inventory?.filesRead ?? 0,
        lacking: [...new Set(tools.flatMap(({ comparer }) => [...comparer.lacking]))],
        notes: [...notes]
      }
    }
  }
}
