import type { Command } from 'commander'
import { notFoundError } from '../../cores/errors.js'
import type { ListedFile } from '../../drive/list.js'
import { action, command, JSON_FLAG } from '../command.js'
import { readStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { fileLine } from '../text.js'

export function define(parent: Command): void {
  command(
    parent,
    'ls <store> [path]',
    'List files with their recorded hashes. No content is read.',
    ['$ ls store', '$ ls store /images --json']
  )
    .option(...JSON_FLAG)
    .action(action(ls))
}

function ls(terminal: Terminal, store: string, path = '/'): Promise<number> {
  return readStore(store, async (drive) => {
    let [files, problems] = [0, 0]
    for await (const file of drive.files(path)) {
      files++
      await terminal.result(file, () => describe(file))
      if (!file.problem) continue
      problems++
      terminal.say(`${file.damaged ? 'error' : 'warning'}: ${file.path}: ${file.problem}`)
    }
    if (files === 0) throw notFoundError(path)
    return problems > 0 ? EXIT.failed : EXIT.ok
  })
}

function describe(file: ListedFile): string {
  if (file.damaged) return `(damaged) ${file.path}`
  return file.linkname ? `(symlink) ${file.path} -> ${file.linkname}` : fileLine(file)
}
