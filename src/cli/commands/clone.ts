import type { Command } from 'commander'
import ids from 'hypercore-id-encoding'
import { existsSync } from 'node:fs'
import type { VerifyResult } from '../../drive/verify/verify.js'
import type { CloneOptions } from '../../peers/clone-options.js'
import { clone } from '../../peers/clone.js'
import { isFaulty } from '../../peers/failures.js'
import type { PruneResult } from '../../prune/types.js'
import { codeOf } from '../../util/errors.js'
import { FINE } from '../../util/runs.js'
import { formatBytes } from '../../util/text.js'
import {
  action,
  command,
  JSON_FLAG,
  NOTE_FLAG,
  QUIET_FLAG,
  RATE_FLAG,
  repeated,
  silentFlag
} from '../command.js'
import { suggestRepair, swarmFlags, Trouble, type SwarmFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { duration } from '../units.js'

interface Flags extends SwarmFlags {
  readonly metadataOnly?: boolean
  readonly path?: string[]
  readonly follow?: boolean
  readonly prune?: number
  readonly limitRate?: number
}

export function define(parent: Command): void {
  const clone = command(
    parent,
    'clone <key-or-store> <store>',
    'Download a shared drive, or copy a local store, verifying each file. A second run resumes or updates.',
    [
      '$ clone <key> copy',
      '$ clone <key> copy --path /photos',
      '$ clone <key> copy --metadata-only',
      '$ clone <key> mirror --follow --prune 30d --quiet',
      '$ clone store /mnt/usb/store'
    ]
  )
    .option('--path <folder>', 'take the content of only this folder (repeatable)', repeated)
    .option('--metadata-only', 'take the list of files and their hashes, and no content')
    .option('--follow', 'stay, take each new version, and seed')
    .option(
      '--prune <age>',
      'drop what the writer removed or replaced this long ago, such as 30d',
      longest
    )
    .option(...RATE_FLAG)
  swarmFlags(clone)
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(run))
}

/** Of two ages, the one that drops less counts. */
function longest(text: string, earlier = 0): number {
  return Math.max(duration(text), earlier)
}

async function run(
  terminal: Terminal,
  source: string,
  store: string,
  flags: Flags
): Promise<number> {
  const { bootstrap, timeout, metadataOnly, path, prune, limitRate } = flags
  // A store may be named after its key, and a key stays a key.
  const isLocal = !ids.isValid(source) && (/[/\\]/.test(source) || existsSync(source))
  const options = {
    ...(isLocal ? { from: source } : { key: source }),
    bootstrap,
    timeout,
    metadataOnly,
    path,
    prune,
    limitRate,
    onPruned: ({ path, version, size }: PruneResult) =>
      terminal.note(`pruned ${path} (version ${version}, ${formatBytes(size)})`),
    onNote: terminal.note,
    ...terminal.task
  }
  if (flags.follow) return follow(terminal, store, options)
  const tally = await terminal.results(clone(store, options), FINE.clone)
  if (tally.of('damaged') > 0) suggestRepair(terminal, store)
  if (tally.of('unavailable') > 0 && !isLocal)
    terminal.note('the peers stopped sending; run this again to resume')
  terminal.say(
    metadataOnly
      ? 'The list of files and their hashes is here; no content was taken.'
      : tally.toString()
  )
  return metadataOnly || tally.allAmong(FINE.clone) ? EXIT.ok : EXIT.failed
}

/** It ends by a signal, and then says whether it met anything that waiting did not cure. */
async function follow(terminal: Terminal, store: string, options: CloneOptions): Promise<number> {
  terminal.stopClock()
  const trouble = new Trouble(terminal)
  const faulty = new Set<string>()
  function track(result: VerifyResult): void {
    // Only a repair mends the history.
    const what = `${result.version} ${result.path}`
    if (isFaulty(result)) faulty.add(what)
    else if (FINE.clone.includes(result.status)) faulty.delete(what)
  }
  const results = clone(store, { ...options, ...trouble.listeners, follow: true })
  await terminal.results(results, FINE.clone, track).catch((error: unknown) => {
    if (!terminal.signal.aborted) throw error
    if (codeOf(error) === 'STORE_MOVED') trouble.listeners.onDamage(error as Error)
  })
  return trouble.count + faulty.size > 0 ? EXIT.failed : EXIT.ok
}
