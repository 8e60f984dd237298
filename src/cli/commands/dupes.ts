import type { Command } from 'commander'
import { findDuplicates, type DuplicateOptions } from '../../dupes/find-duplicates.js'
import { expandWildcards } from '../../local/platform/paths.js'
import { action, command, JOBS_FLAG, JSON_FLAG, wholeNumber } from '../command.js'
import { EXIT, statusOf } from '../exit.js'
import type { OutputFlags, Terminal } from '../terminal.js'
import { formatBytes, plural, printable } from '../text.js'

export function define(parent: Command): void {
  command(
    parent,
    'dupes <source...>',
    'Report duplicate files across folders and drives. Nothing is deleted.',
    ['$ dupes photos backup store', '$ dupes videos --quick']
  )
    .option('--quick', 'compare only samples of large files; groups are not confirmed')
    .option('--empty', 'include empty files')
    .option(
      '--slices <count>',
      'slices in a sample; 0 turns sampling off (default: 4)',
      wholeNumber
    )
    .option('--slice-size <bytes>', 'the size of a slice (default: 8192)', wholeNumber)
    .option('--whole-below <bytes>', 'read smaller files whole (default: 100000)', wholeNumber)
    .option(...JOBS_FLAG)
    .option(...JSON_FLAG)
    .action(action(dupes))
}

async function dupes(
  terminal: Terminal,
  sources: string[],
  { json, ...options }: DuplicateOptions & OutputFlags
): Promise<number> {
  const found = await findDuplicates(expandWildcards(sources), { ...options, ...terminal.task })
  const { groups, wasted, files, errors } = found
  for (const group of groups) {
    const { paths, size, confirmed } = group
    const heading = `${paths.length} copies of ${formatBytes(size)}, ${formatBytes(group.wasted)} wasted`
    await terminal.result(group, () => (confirmed ? heading : `${heading} (not confirmed)`))
    if (!json) await terminal.write(paths.map((path) => `  ${printable(path)}\n`).join(''))
  }
  for (const { message } of errors) terminal.say(`error: ${message}`)
  terminal.say(
    `${plural(groups.length, 'group')} among ${plural(files, 'file')}, ${formatBytes(wasted)} wasted`
  )
  return Math.max(files > 0 ? EXIT.ok : EXIT.failed, ...new Set(errors.map(statusOf)))
}
