import {
  CHECK_STATUSES,
  type CheckResult,
  type CheckRun,
  type CheckStatus,
  type CheckSummary
} from '../report/check-run.js'
import type { SourceInput } from '../source/open.js'
import type { Reference } from './inputs/references.js'
import { withSession, type CrossReferenceOptions, type Session } from './session.js'
import { Stages } from './stages.js'

export interface CheckOptions extends CrossReferenceOptions {
  /** Count moved and extra files as failures. */
  readonly strict?: boolean
  /** Leave out records whose file is not there, and read no file that the catalogs do not name. */
  readonly ignoreMissing?: boolean
}

/**
 * Cross-references a drive, folder or file with catalogs. The source is held in memory; they
 * stream. A string that names no file may be a digest, and a store or drive can stand for a catalog.
 * Without catalogs, a single file is checked against the lists that lie beside it.
 */
export function check(
  source: SourceInput,
  catalogs?: Reference | readonly Reference[],
  options: CheckOptions = {}
): CheckRun {
  return new Check(source, catalogs, options)
}

/** Runs the stages, and keeps the score. */
class Check implements CheckRun {
  readonly #results: AsyncGenerator<CheckResult>
  readonly #strict: boolean
  readonly #counts = Object.fromEntries(CHECK_STATUSES.map((status) => [status, 0])) as Record<
    CheckStatus,
    number
  >
  readonly #notes: string[] = []
  #session: Session | undefined
  #drive: CheckSummary['drive']
  #stages: Stages | undefined
  #finished = false

  constructor(
    source: SourceInput,
    catalogs: Reference | readonly Reference[] | undefined,
    options: CheckOptions
  ) {
    const onNote = (note: string): void => {
      this.#notes.push(note)
      options.onNote?.(note)
    }
    this.#strict = options.strict ?? false
    this.#results = withSession(source, catalogs, { ...options, onNote }, (session) =>
      this.#tally(session)
    )
  }

  [Symbol.asyncIterator](): AsyncIterator<CheckResult> {
    return this.#results
  }

  get summary(): CheckSummary {
    const { match, moved, extra, mismatch, missing, unchecked } = this.#counts
    const failures = mismatch + missing + unchecked + (this.#strict ? moved + extra : 0)
    const { source, inventory, catalogs = [] } = this.#session ?? {}
    const { malformed = 0, tools = [] } = this.#stages ?? {}
    const signers = catalogs.flatMap(({ name, signer }) =>
      signer ? { catalog: name, ...signer } : []
    )
    return {
      ok: this.#finished && failures === 0 && match + moved > 0,
      counts: { ...this.#counts },
      malformed,
      source: { kind: source?.kind ?? 'folder', name: source?.name ?? '' },
      ...(this.#drive && { drive: this.#drive }),
      catalogs: catalogs.map(({ name }) => name),
      ...(signers.length > 0 && { signers }),
      filesRead: inventory?.filesRead ?? 0,
      lacking: [...new Set(tools.flatMap(({ comparer }) => [...comparer.lacking]))],
      notes: [...this.#notes]
    }
  }

  async *#tally(session: Session): AsyncGenerator<CheckResult> {
    this.#session = session
    this.#drive = session.source.drive
    this.#stages = new Stages(session)
    for await (const results of this.#stages.results()) {
      for await (const result of results) {
        if (!result) continue
        this.#counts[result.status]++
        yield result
      }
    }
    if (session.source.isFile && this.#counts.missing > 0)
      session.note('the list has other files too; --ignore-missing checks this one alone')
    this.#finished = true
  }
}
