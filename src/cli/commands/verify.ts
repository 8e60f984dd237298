import type { Command } from 'commander'
import { isRot } from '../../cores/damage.js'
import type { HashedDrive } from '../../drive/hashed-drive.js'
import { describeBacklog } from '../../drive/verify/verify-run.js'
import { failureOf, type VerifyResult } from '../../drive/verify/verify.js'
import { verifyStore, type VerifyStoreOptions } from '../../verify/verify-store.js'
import {
  action,
  AT_FLAG,
  command,
  JSON_FLAG,
  noKeyFlag,
  NOTE_FLAG,
  QUIET_FLAG,
  REPORT_FLAG,
  silentFlag
} from '../command.js'
import { readStore, suggestRepair, type ReadFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { OutputFlags, Terminal } from '../terminal.js'
import { statusLine } from '../text.js'
import { byteCount, duration } from '../units.js'

interface Flags extends OutputFlags, ReadFlags, VerifyStoreOptions {
  readonly report?: string
  readonly noKey?: boolean
}

export function define(parent: Command): void {
  command(
    parent,
    'verify <store> [path]',
    'Read files again and compare their hashes. With a bound, it takes the files that were verified longest ago, and the next run goes on from there.',
    [
      '$ verify store',
      '$ verify store /images --quiet',
      '$ verify store --older-than 90d --max-time 2h --silent'
    ]
  )
    .option('--older-than <time>', 'only files not verified in this time, such as 90d', duration)
    .option('--max-time <time>', 'start no file after this time, such as 2h', duration)
    .option(
      '--max-bytes <size>',
      'read this much, such as 500G, and one file in any case',
      byteCount
    )
    .option('--all-blocks', 'also prove the history and unhashed content against the signed tree')
    .option('--ignore-unhashed', 'do not fail over files that have no hashes')
    .option(...REPORT_FLAG)
    .addOption(noKeyFlag())
    .option(...AT_FLAG)
    .option(...NOTE_FLAG)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, path = '/', flags: Flags): Promise<number> {
  const hidden = !flags.quiet ? [] : flags.ignoreUnhashed ? ['ok', 'unhashed'] : ['ok']
  const show = (result: VerifyResult): Promise<void> | undefined =>
    hidden.includes(result.status) ? undefined : terminal.result(result, () => statusLine(result))

  let opened = false

  async function verify(drive: HashedDrive): Promise<number> {
    opened = true
    const run = verifyStore(drive, { ...flags, path, ...terminal.task })
    if (flags.report) {
      const { writeReport } = await import('../../report/write-report.js')
      await writeReport(flags.report, run, { onResult: show, noKey: flags.noKey })
    } else await terminal.each(run, show)

    const { summary } = run
    const { counts } = summary
    if (counts.unhashed || counts.unsupported)
      terminal.note('backfill adds hashes to files that have none we can check')
    if (counts.damaged) suggestRepair(terminal, store)
    const read = Object.entries(counts)
      .map(([word, count]) => `${count} ${word}`)
      .join(', ')
    terminal.say([read || 'nothing is due', ...describeBacklog(summary)].join('; '))
    return summary.ok ? EXIT.ok : EXIT.failed
  }
  return readStore(terminal, store, verify, { ...flags, event: 'verify' }).catch(
    async (error: unknown) => {
      // A program that reads the results should hear of a store that does not even open.
      if (!opened && flags.json && isRot(error)) await show({ path: '/', ...failureOf(error) })
      throw error
    }
  )
}
