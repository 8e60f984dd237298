import type { Command } from 'commander'
import type { Change } from '../../drive/history.js'
import { history } from '../../store/by-path.js'
import { localTime } from '../../util/dates.js'
import { HashesError } from '../../util/errors.js'
import { action, command, JSON_FLAG } from '../command.js'
import { readStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { shortHash } from '../text.js'

export function define(parent: Command): void {
  command(
    parent,
    'log <store> [path]',
    'List every change, oldest first. Give its version to --at to read the drive as it was then.',
    ['$ log store', '$ log store /notes.txt --json']
  )
    .option('--times', 'start each line with its time, as on a terminal')
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(
  terminal: Terminal,
  store: string,
  path = '/',
  flags: { times?: boolean }
): Promise<number> {
  // Scripts read the columns of a pipe.
  const showsTimes = flags.times ?? process.stdout.isTTY
  const when = ({ time }: Change): string =>
    showsTimes ? (time ? localTime(time) : '-').padEnd(20) : ''
  return readStore(terminal, store, async (drive) => {
    let changes = 0
    for await (const change of history(drive, path, { signal: terminal.signal })) {
      changes++
      await terminal.result(
        change,
        () => when(change) + describe(change, String(drive.version).length)
      )
    }
    if (changes > 0) return EXIT.ok
    throw new HashesError('NOT_FOUND', 'the drive has never had such a file', { path })
  })
}

function describe(
  { version, change, path, size, hashes, linkname }: Change,
  width: number
): string {
  const hash = change === 'del' ? '' : linkname ? '(symlink)' : shortHash(hashes)
  const columns = [
    String(version).padStart(width),
    change,
    hash.padEnd(20),
    String(linkname ? '' : (size ?? '')).padStart(12)
  ]
  return `${columns.join(' ')}  ${path}${linkname ? ` -> ${linkname}` : ''}`
}
