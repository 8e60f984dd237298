import type { Command } from 'commander'
import { repair } from '../../repair/repair.js'
import type { StoreRepair } from '../../repair/results.js'
import { shellWord } from '../../report/shell-word.js'
import { shortKey } from '../../util/keys.js'
import {
  action,
  command,
  JSON_FLAG,
  NOTE_FLAG,
  QUIET_FLAG,
  repeated,
  silentFlag
} from '../command.js'
import { swarmFlags, type PeerFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { OutputFlags, Terminal } from '../terminal.js'
import { statusLine, Tally } from '../text.js'

interface Flags extends PeerFlags, OutputFlags {
  readonly from?: string[]
  readonly key?: string
  readonly missing?: boolean
  readonly dryRun?: boolean
}

export function define(parent: Command): void {
  const repair = command(
    parent,
    'repair <store>',
    'Mend a damaged store from other copies. It keeps its key and history. A sound store is changed only if a copy has newer versions.',
    [
      '$ repair store --from /mnt/backup/store',
      '$ repair store --from photos',
      '$ repair copy --peers'
    ]
  )
    .option(
      '--from <source>',
      'a backup or clone, an object folder, or a folder with the files (repeatable)',
      repeated
    )
    .option('--key <key>', 'the drive that the store held, if too little is left to tell')
    .option('--missing', 'also restore files in place that are gone')
    .option('-n, --dry-run', 'list the files in place that would be written, and change nothing')
    .option('--peers', "ask the drive's peers too (implied by --bootstrap)")
  swarmFlags(repair)
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, store: string, flags: Flags): Promise<number> {
  const { from, key, peers, bootstrap, timeout, missing, dryRun, quiet, silent, json } = flags
  const options = {
    from,
    key,
    peers,
    bootstrap,
    timeout,
    missing,
    dryRun,
    onNote: terminal.note,
    ...terminal.task
  }
  const tally = new Tally()
  let outcome!: StoreRepair
  for await (const result of repair(store, options)) {
    if ('key' in result) outcome = result
    else tally.add(result.status)
    // Damage is worth a mail from cron, even if it was mended.
    const shown =
      'key' in result
        ? json && !(silent && result.status === 'sound')
        : !quiet || silent || result.status === 'lost' || result.kept !== undefined
    const told = quiet && 'key' in result ? { ...result, key: shortKey(result.key) } : result
    if (shown) await terminal.result(told, () => statusLine(result))
  }
  if (tally.total > 0) terminal.say(tally.toString())
  const verdict = dryRun ? 'This was a dry run, and nothing was changed.' : describe(outcome)
  if (outcome.status === 'sound') terminal.say(verdict)
  else terminal.complain(verdict)
  if (tally.of('lost') > 0)
    terminal.note(
      `for all that is left of a lost file, run: hyperdrive-hashes cat ${shellWord(store)} <its path> --salvage > <a new file>`
    )
  if (outcome.kept) {
    const advice =
      outcome.status === 'restored'
        ? 'delete it when you no longer need it'
        : 'keep it, since a later repair draws on it'
    terminal.note(`the damaged store is kept as ${shellWord(outcome.kept)}; ${advice}`)
  }
  return outcome.status === 'salvaged' ? EXIT.failed : EXIT.ok
}

function describe({ path, status, version, reason }: StoreRepair): string {
  const verdict = {
    sound: `${path} is sound, and was not changed`,
    restored: `${path} is restored, at version ${version}`,
    salvaged: `${path} is salvaged as far as it can be, at version ${version}`
  }[status]
  return reason ? `${verdict}: ${reason}` : verdict
}
