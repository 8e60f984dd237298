import type { Command } from 'commander'
import type { CatalogInput } from '../../catalog/catalog.js'
import { tidyPath } from '../../catalog/paths.js'
import { check, type CheckOptions } from '../../check/check.js'
import { findKnown } from '../../check/find-known.js'
import { expandWildcards } from '../../local/platform/paths.js'
import { basisOf, remarkOn, verdictOf, type CheckResult } from '../../report/check-run.js'
import { shellWord } from '../../report/shell-word.js'
import { invalidArgument } from '../../util/errors.js'
import {
  ARCHIVES_FLAG,
  catalogFlags,
  catalogInput,
  catalogOptions,
  UNLABELLED,
  type CatalogFlags
} from '../catalogs.js'
import {
  action,
  AT_FLAG,
  command,
  hashFlag,
  JOBS_FLAG,
  JSON_FLAG,
  noKeyFlag,
  QUIET_FLAG,
  REPORT_FLAG,
  silentFlag
} from '../command.js'
import { EXIT } from '../exit.js'
import type { OutputFlags, Terminal } from '../terminal.js'
import { statusLine, Tally } from '../text.js'
import { webFlags, webOptions, type WebFlags } from '../web.js'

interface Flags
  extends
    CatalogFlags,
    OutputFlags,
    WebFlags,
    Pick<CheckOptions, 'deep' | 'strict' | 'ignoreMissing' | 'under' | 'at' | 'archives' | 'jobs'> {
  readonly known?: boolean
  readonly report?: string
  readonly noKey?: boolean
}

export function define(parent: Command): void {
  const check = command(
    parent,
    'check <source> [catalog...]',
    'Compare a drive, folder or file with catalogs. A drive is checked from its recorded hashes. ' +
      'A digest, a store or an address will do for a catalog, and a single file is by default checked against the lists beside it.',
    [
      '$ check store item_files.xml --report report.html',
      '$ check store https://archive.org/details/<item>',
      '$ check originals store',
      '$ check disk.iso --key publisher.asc',
      '$ check disk.iso md5:9dd4e461268c8034f5c8564e155c67a6',
      '$ check ~/Downloads SHA256SUMS --ignore-missing',
      '$ check roms set.dat --archives',
      '$ check store NSRLFile.txt.gz --known'
    ]
  )
    .option('--deep', "read a drive's content instead of believing its hashes")
    .option('--strict', 'fail over moved and extra files too')
    .option('--ignore-missing', 'pass over records whose file is not there')
    .option('--under <folder>', 'the folder of the source that the catalogs describe')
    .option(...AT_FLAG)
    .option(...ARCHIVES_FLAG)
    .option('--known', 'the reverse view: which of my files do the catalogs know?')
    .option(...REPORT_FLAG)
    .addOption(noKeyFlag())
    .option(...hashFlag(UNLABELLED))
  catalogFlags(check)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option('--status', 'print nothing; the exit status tells')
    .option(...JOBS_FLAG)
    .option(...JSON_FLAG)
  webFlags(check).action(action(run))
}

function run(terminal: Terminal, first: string, rest: string[], flags: Flags): Promise<number> {
  const [source = first, ...names] = expandWildcards([first, ...rest])
  const { deep, strict, ignoreMissing, under, at, archives, jobs } = flags
  if (flags.known && flags.report) throw invalidArgument('--known has no report; use --json')
  if (names.filter((name) => name === '-').length > 1)
    throw invalidArgument('standard input can be read only once')
  const scope = { deep, strict, ignoreMissing, under, at, archives, jobs, omitErrors: true }
  const options = {
    ...scope,
    ...catalogOptions(terminal, flags),
    ...webOptions(flags),
    ...terminal.task
  }
  const show = flags.known ? showKnown : showCheck
  return show(
    terminal,
    { source, catalogs: names.map((name) => catalogInput(terminal, name)), options },
    flags
  )
}

interface Request {
  readonly source: string
  readonly catalogs: CatalogInput[]
  readonly options: CheckOptions
}

async function showCheck(terminal: Terminal, request: Request, flags: Flags): Promise<number> {
  const { source, catalogs, options } = request
  const run = check(source, catalogs.length > 0 ? catalogs : undefined, options)
  const hidden = flags.quiet ? ['match', 'skipped'] : []
  if (!flags.strict && (flags.quiet || (flags.ignoreMissing && !flags.json))) hidden.push('extra')

  function show(result: CheckResult): Promise<void> | undefined {
    // Where results are for a program, the person still has to hear of a damaged catalog.
    if (result.line !== undefined && flags.json) terminal.say(`error: ${result.reason}`)
    if (hidden.includes(result.status)) return undefined
    return terminal.result(result, () => describe(result))
  }
  if (flags.report) {
    const { writeReport } = await import('../../report/write-report.js')
    await writeReport(flags.report, run, { onResult: show, noKey: flags.noKey })
  } else await terminal.each(run, show)

  const { summary } = run
  const counts = Object.entries(summary.counts).filter(([, count]) => count > 0)
  const backfill = `hyperdrive-hashes backfill ${shellWord(source)} --hash ${summary.lacking.join()}`
  if (summary.lacking.length > 0) terminal.note(`on the original store, run: ${backfill}`)
  if (!flags.quiet || !summary.ok) {
    terminal.say(basisOf(summary))
    const tally = counts.map(([status, count]) => `${count} ${status}`).join(', ')
    terminal.say(`${verdictOf(summary)}: ${tally || 'no files'}`)
  }
  return summary.ok ? EXIT.ok : EXIT.failed
}

function describe(result: CheckResult): string {
  const { path, status, foundAt, weak } = result
  const moved = foundAt && (status === 'moved' || !tidyPath(path).endsWith(foundAt))
  const reason = remarkOn(result)
  return `${statusLine({ status, reason, path: moved ? `${path} -> ${foundAt}` : path })}${weak ? ' (weak: by checksum only)' : ''}`
}

async function showKnown(terminal: Terminal, request: Request, flags: Flags): Promise<number> {
  const { source, catalogs, options } = request
  const tally = new Tally()
  const fine = flags.strict ? ['known'] : ['known', 'unknown']
  for await (const result of findKnown(source, catalogs, options)) {
    const { status, knownAs, weak, reason } = result
    tally.add(status)
    if (flags.silent ? fine.includes(status) : flags.quiet && status === 'known') continue
    await terminal.result(result, () =>
      statusLine({ ...result, reason: knownAs ? `as ${knownAs}${weak ? ' (weak)' : ''}` : reason })
    )
  }
  terminal.say(tally.toString())
  return tally.of('known') > 0 && tally.allAmong(fine) ? EXIT.ok : EXIT.failed
}
