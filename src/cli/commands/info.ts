import type { Command } from 'commander'
import { printable } from '../../util/text.js'
import { info, type DriveInfo, type InPlaceInfo } from '../../verify/info.js'
import { action, command, JSON_FLAG } from '../command.js'
import { readStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { OutputFlags, Terminal } from '../terminal.js'
import { formatBytes, jsonLine, plural } from '../text.js'

export function define(parent: Command): void {
  command(parent, 'info <store>', "Show a drive's key, size and state. No content is read.", [
    '$ info store',
    '$ info store --json'
  ])
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, { json }: OutputFlags): Promise<number> {
  return readStore(terminal, store, async (drive) => {
    const facts = await info(drive, { signal: terminal.signal })
    await terminal.write(json ? jsonLine(facts) : describe(facts))
    return EXIT.ok
  })
}

function describe(facts: DriveInfo): string {
  const { files, symlinks, stored, verified, inPlace } = facts
  const amount = ({ files, bytes }: DriveInfo['stored']): string =>
    `${plural(files, 'file')}, ${formatBytes(bytes)}`
  const describeFolder = (placed: InPlaceInfo): string =>
    `${placed.to} is ${printable(placed.folder)}${placed.available ? '' : ' (not available to this store)'}: ${amount(placed)}`
  const day = (time: Date): string => time.toISOString().slice(0, 10)
  const days =
    verified.oldest && [...new Set([verified.oldest, verified.newest!].map(day))].join(' to ')
  const rows = {
    key: [facts.key],
    version: [String(facts.version)],
    writable: [facts.writable ? 'yes' : 'no'],
    content: [amount(facts) + (symlinks > 0 ? `, and ${plural(symlinks, 'symlink')}` : '')],
    [inPlace ? 'readable' : 'stored']: [stored.files === files ? 'all of it' : amount(stored)],
    ...(inPlace && { 'in place': inPlace.map(describeFolder) }),
    hashes: Object.entries(facts.hashes).map(
      ([name, count]) => `${name} on ${plural(count, 'file')}`
    ),
    verified: [
      `${verified.ok} ok${days ? ` (${days})` : ''}, ${verified.failed} failed, ${verified.never} never`
    ],
    ...(facts.prunable > 0 && {
      prunable: [`up to ${formatBytes(facts.prunable)} that no present file uses`]
    })
  }
  return Object.entries(rows)
    .map(([label, lines]) => `${label.padEnd(10)}${lines.join(`\n${' '.repeat(10)}`) || 'none'}\n`)
    .join('')
}
