import type { Command } from 'commander'
import { createBag, type CreateBagOptions } from '../../bag/create-bag.js'
import { validateBag } from '../../bag/validate-bag.js'
import type { DiskOptions } from '../../local/pipeline/disk.js'
import {
  action,
  AT_FLAG,
  command,
  hashFlag,
  JOBS_FLAG,
  JSON_FLAG,
  PATH_FLAG,
  repeated,
  silentFlag
} from '../command.js'
import { EXIT } from '../exit.js'
import type { OutputFlags, Terminal } from '../terminal.js'
import { formatBytes, plural, statusLine } from '../text.js'

export function define(parent: Command): void {
  const bag = command(parent, 'bag', 'Validate or create a BagIt bag.', [
    '$ bag validate delivery',
    '$ bag create store delivery'
  ])
  command(
    bag,
    'validate <bag>',
    'Validate a bag of version 0.93 to 1.0. It may be a zip. Nothing is fetched.',
    ['$ bag validate delivery', '$ bag validate delivery.zip']
  )
    .option(...JOBS_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
    .action(action(validate))
  command(bag, 'create <source> <folder>', 'Copy a drive or folder into a new 1.0 bag.', [
    '$ bag create store delivery --hash md5,sha256',
    "$ bag create store delivery --path /maps --info 'Source-Organization: Town archive'"
  ])
    .option(...PATH_FLAG)
    .option(...AT_FLAG)
    .option('--info <field>', "a field for bag-info.txt, as 'Name: value' (repeatable)", repeated)
    .option(...hashFlag('the manifests to write (default: sha2-512)'))
    .option(...JOBS_FLAG)
    .option(...JSON_FLAG)
    .action(action(create))
}

async function validate(
  terminal: Terminal,
  folder: string,
  flags: DiskOptions & OutputFlags
): Promise<number> {
  const { valid, version, files, findings } = await validateBag(folder, {
    jobs: flags.jobs,
    ...terminal.task
  })
  for (const { status, path, reason } of findings) {
    const finding = { path, status, reason }
    if (status === 'warning' && !flags.json) terminal.say(`warning: ${path}: ${reason}`)
    else await terminal.result(finding, () => statusLine(finding))
  }
  const [first, ...others] = findings.filter(({ level }) => level === 'error')
  const more = others.length > 0 ? ` (and ${plural(others.length, 'other error')})` : ''
  terminal.say(
    first
      ? `${folder} is not a valid bag: ${first.path}: ${first.reason}${more}`
      : `${folder} is a valid BagIt ${version} bag of ${plural(files, 'file')}`
  )
  return valid ? EXIT.ok : EXIT.failed
}

async function create(
  terminal: Terminal,
  source: string,
  folder: string,
  flags: CreateBagOptions & { hash?: string[] }
): Promise<number> {
  const options = { ...flags, hashes: flags.hash, onNote: terminal.note, ...terminal.task }
  const { files, bytes } = await createBag(source, folder, options)
  const text = `${folder} is a BagIt 1.0 bag of ${plural(files, 'file')}, ${formatBytes(bytes)}`
  await terminal.result({ path: folder, files, bytes }, () => text)
  return EXIT.ok
}
