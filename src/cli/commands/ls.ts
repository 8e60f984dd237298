import type { Command } from 'commander'
import { notFoundError } from '../../cores/errors.js'
import type { HashedDrive } from '../../drive/hashed-drive.js'
import type { ListedFile } from '../../drive/list.js'
import { action, AT_FLAG, command, JSON_FLAG } from '../command.js'
import { readStore, type ReadFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { fileLine, plural, shortHash } from '../text.js'

interface Flags extends ReadFlags {
  readonly long?: boolean
  readonly short?: boolean
}

export function define(parent: Command): void {
  command(
    parent,
    'ls <store> [path]',
    'List files with their hashes. No content is read. A terminal is shown the start of one hash, and a pipe all of them.',
    ['$ ls store', '$ ls store /images --json', '$ ls store --at 12']
  )
    .option('-l, --long', 'print every hash in full')
    .option('-s, --short', 'print the start of one hash')
    .option(...AT_FLAG)
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(terminal: Terminal, store: string, path = '/', flags: Flags): Promise<number> {
  const short = flags.short ?? (process.stdout.isTTY && !flags.long)
  async function ls(drive: HashedDrive): Promise<number> {
    let files = 0
    let problems = 0
    let absent = 0
    for await (const file of drive.files(path)) {
      files++
      if (file.stored === false) absent++
      await terminal.result(file, () => describe(file, short))
      if (!file.problem) continue
      problems++
      terminal.say(`${file.damaged ? 'error' : 'warning'}: ${file.path}: ${file.problem}`)
    }
    if (files === 0) throw notFoundError(path)
    if (absent > 0) terminal.note(`the content of ${plural(absent, 'file')} is not stored here`)
    return problems > 0 ? EXIT.failed : EXIT.ok
  }
  return readStore(terminal, store, ls, flags)
}

function describe(file: ListedFile, short: boolean): string {
  if (file.damaged) return `(damaged) ${file.path}`
  if (file.linkname) return `(symlink) ${file.path} -> ${file.linkname}`
  const line = fileLine(file, short ? shortHash(file.hashes).padEnd(20) : undefined)
  // In a pipe, the path is the end of the line.
  return file.stored === false && process.stdout.isTTY ? `${line} (not stored here)` : line
}
