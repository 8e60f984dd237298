import type { Command } from 'commander'
import { HashedDrive } from '../../drive/hashed-drive.js'
import { copies, type CopyResult } from '../../peers/copies.js'
import {
  action,
  command,
  JSON_FLAG,
  NOTE_FLAG,
  QUIET_FLAG,
  silentFlag,
  wholeNumber
} from '../command.js'
import { readStore, swarmFlags, type SwarmFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import { Terminal, type OutputFlags } from '../terminal.js'
import { statusLine, Tally } from '../text.js'

interface Flags extends SwarmFlags, OutputFlags {
  readonly min: number
  readonly samples?: number
}

export function define(parent: Command): void {
  const copies = command(
    parent,
    'copies <store>',
    'Count the peers that prove that they hold the drive. Each is asked for random blocks.',
    ['$ copies store', '$ copies store --min 2 --quiet']
  )
    .option('--min <n>', 'fail unless this many are complete', wholeNumber, 1)
    .option('--samples <n>', 'how many blocks to ask each for (default: 330)', wholeNumber)
  swarmFlags(copies)
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, flags: Flags): Promise<number> {
  const { min, samples, bootstrap, timeout, quiet, silent } = flags
  async function count(drive: HashedDrive): Promise<number> {
    const results = copies(drive, { samples, min, bootstrap, timeout, ...terminal.task })
    const tally = new Tally()
    let margin: number | undefined
    await terminal.each(results, (result) => {
      tally.add(result.status)
      margin ??= result.margin
      if (quiet && result.status === 'complete') return undefined
      // With enough complete copies, all is well whatever the other peers have.
      if (silent && !flags.json) return void terminal.say(describe(result))
      return terminal.result(result, () => describe(result))
    })
    const complete = tally.of('complete')
    if (quiet && !silent && complete >= min) return EXIT.ok
    if (margin !== undefined) terminal.note(describeMargin(margin))
    const found = tally.total > 0 ? tally.toString() : 'no other peer seeds the drive'
    terminal.say(
      `Other copies of version ${drive.version}: ${found}${complete < min ? `; ${min} should be complete` : ''}`
    )
    return complete >= min ? EXIT.ok : EXIT.failed
  }
  return readStore(terminal, store, count, { event: 'copies' })
}

function describe({ peer, status, version, proved, sampled, reason }: CopyResult): string {
  return statusLine({
    status,
    path: peer,
    reason: reason ?? `version ${version}, and ${proved} of ${sampled} blocks proved`
  })
}

function describeMargin(margin: number): string {
  const shown =
    margin === 0
      ? 'every block of content was asked for'
      : `the sample finds a loss of ${(100 * margin).toPrecision(2)}% of the content with 95% confidence, and may miss a smaller one`
  return `${shown}. It cannot show that a peer stores the blocks itself, or on another disk`
}
