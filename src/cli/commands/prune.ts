import type { Command } from 'commander'
import { prune } from '../../prune/prune.js'
import { invalidArgument } from '../../util/errors.js'
import { formatBytes } from '../../util/text.js'
import {
  action,
  command,
  JSON_FLAG,
  NOTE_FLAG,
  QUIET_FLAG,
  silentFlag,
  versionOrDate
} from '../command.js'
import { EXIT } from '../exit.js'
import { Terminal, type OutputFlags } from '../terminal.js'
import { plural, statusLine } from '../text.js'

interface Flags extends OutputFlags {
  readonly before?: number | Date
  readonly all?: boolean
  readonly dryRun?: boolean
}

export function define(parent: Command): void {
  command(
    parent,
    'prune <store> [path]',
    'Drop the content of removed and replaced files, for good. With a path it is a takedown, which fails unless that content is gone from the store.',
    ['$ prune store /private', '$ prune store --before 2026-03-01', '$ prune store --all --dry-run']
  )
    .option(
      '--before <version>',
      'keep this version (see log), or that of this date, and all later ones readable',
      earlierOf
    )
    .option('--all', 'drop all that no present file uses')
    .option('-n, --dry-run', 'list what would be dropped, and change nothing')
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(run))
}

/** Given twice, the lower one counts, since it drops less. */
function earlierOf(text: string, other?: number | Date): number | Date {
  const given = versionOrDate(text)
  if (other === undefined) return given
  if (typeof given === typeof other) return given < other ? given : other
  throw invalidArgument('--before was given as a version and as a date; give one of them')
}

async function run(
  terminal: Terminal,
  store: string,
  path: string | undefined,
  flags: Flags
): Promise<number> {
  const { before, all, dryRun, quiet, silent } = flags
  const run = prune(store, { path, before, all, dryRun, onNote: terminal.note, ...terminal.task })
  await terminal.each(run, (result) => {
    // Only a takedown fails over what is kept.
    if (quiet && (result.status === 'pruned' || (silent && path === undefined))) return undefined
    const what = `${result.path} (version ${result.version}, ${formatBytes(result.size)})`
    return terminal.result(result, () => statusLine({ ...result, path: what }))
  })

  const { ok, counts, bytes, present, problems } = run.summary
  if (present > 0)
    terminal.note(
      `${plural(present, 'present file')} under ${path} ${present === 1 ? 'stays' : 'stay'}; remove a file (rm) before you prune it`
    )
  for (const problem of problems) terminal.say(`error: ${problem}`)
  const freed = `${formatBytes(bytes)} ${dryRun ? 'would be freed, and nothing was changed' : 'freed'}`
  terminal.say(`${counts.pruned} pruned, ${counts.kept} kept; ${freed}`)
  return ok ? EXIT.ok : EXIT.failed
}
