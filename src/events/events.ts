import { basename, extname, resolve } from 'node:path'
import { Drive } from '../cores/drive.js'
import { writeAtomically } from '../local/atomic.js'
import { hasStoreData, noStoreError } from '../store/folder.js'
import type { DriveInput } from '../store/handle.js'
import { instantOf, type When } from '../util/dates.js'
import { invalidArgument } from '../util/errors.js'
import { withoutAnyKey } from '../util/keys.js'
import { eventsCsv } from './csv.js'
import { eventsPage } from './page.js'
import { isWithin, type Period, type ReportSubject } from './period.js'
import { eventsPremis } from './premis.js'
import { readEvents, type StoreEvent } from './read-events.js'

/** Options of `events`. */
export interface EventsOptions {
  /** Leave out the runs that began before this. */
  readonly since?: When
  /** Leave out the runs that began after this. A date alone includes its day. */
  readonly until?: When
  /** A file to write first: a page (`.html`), a table (`.csv`) or PREMIS 3 (`.xml`). */
  readonly report?: string
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
  /** Told of lines of the record that cannot be read. */
  readonly onNote?: (note: string) => void
}

type Format = (subject: ReportSubject) => AsyncIterable<string> | Iterable<string>

const FORMATS: Record<string, Format | undefined> = {
  '.csv': eventsCsv,
  '.htm': eventsPage,
  '.html': eventsPage,
  '.xml': eventsPremis
}

/** The runs that a store has recorded, oldest first. It works on a store that is too damaged to open. */
export async function* events(
  store: DriveInput,
  options: EventsOptions = {}
): AsyncGenerator<StoreEvent> {
  const { report, signal } = options
  const period = periodOf(options)
  const format = report === undefined ? undefined : formatOf(report)
  const folder = typeof store === 'string' ? store : Drive.of(store).folder
  if (!(await hasStoreData(folder))) throw noStoreError(folder)
  const all = await readEvents(folder, options)
  function* chosen(): Generator<StoreEvent> {
    for (const event of all) {
      signal?.throwIfAborted()
      if (isWithin(period, event)) yield event
    }
  }
  async function* bytes(format: Format): AsyncGenerator<Buffer> {
    // A store may be named after its key.
    const name = withoutAnyKey(basename(resolve(folder)))
    for await (const text of format({ store, name, period, all, chosen, signal }))
      yield Buffer.from(text)
  }
  if (format) await writeAtomically(report!, bytes(format), { replace: true })
  yield* chosen()
}

function periodOf({ since, until }: EventsOptions): Period {
  const start = since === undefined ? -Infinity : instantOf(since)
  const end = until === undefined ? Infinity : instantOf(until, 'last')
  if (start <= end) return { start, end }
  throw invalidArgument('"since" (--since) is later than "until" (--until); swap them')
}

function formatOf(file: string): Format {
  const format = FORMATS[extname(file).toLowerCase()]
  if (format) return format
  throw invalidArgument("a report's name must end in .html, .csv or .xml", file)
}
