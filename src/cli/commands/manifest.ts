import type { Command } from 'commander'
import { fstatSync } from 'node:fs'
import { manifest } from '../../catalog/manifest.js'
import { WRITERS, type ManifestFormat } from '../../catalog/writers.js'
import type { DiskOptions } from '../../local/pipeline/disk.js'
import { identityOf, type Identity } from '../../local/pipeline/walk.js'
import type { VersionOrTime } from '../../store/events/timeline.js'
import { ARCHIVES_FLAG } from '../catalogs.js'
import { action, AT_FLAG, command, hashFlag, JOBS_FLAG, PATH_FLAG } from '../command.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags extends DiskOptions {
  readonly format: ManifestFormat
  readonly hash?: string[]
  readonly baseUrl?: string
  readonly path?: string[]
  readonly at?: VersionOrTime
  readonly archives?: boolean
}

export function define(parent: Command): void {
  command(
    parent,
    'manifest <source>',
    "Print a catalog of a drive or folder. A drive's recorded hashes are used without reading.",
    ['$ manifest photos --format gnu > SHA256SUMS', '$ manifest store --format csv --hash md5,sha1']
  )
    .option('--format <name>', Object.keys(WRITERS).join(', '), 'gnu')
    .option(...hashFlag('the hashes to list (default: those usual for the format)'))
    .option('--base-url <url>', 'for metalink: where the files are on the web')
    .option(...PATH_FLAG)
    .option(...AT_FLAG)
    .option(...ARCHIVES_FLAG)
    .option(...JOBS_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, source: string, flags: Flags): Promise<number> {
  const { format, hash: hashes, baseUrl, path, at, archives, jobs } = flags
  const options = {
    format,
    hashes,
    baseUrl,
    path,
    at,
    archives,
    jobs,
    output: outputIdentity(),
    onNote: terminal.note,
    ...terminal.task
  }
  await terminal.each(manifest(source, options), (text) => terminal.document(text))
  return EXIT.ok
}

/** With `> SUMS` inside the folder, the manifest would list itself. */
function outputIdentity(): Identity | undefined {
  try {
    return identityOf(fstatSync(1, { bigint: true }), '')
  } catch {
    return undefined // Some handles cannot be asked, and none of those is a file in the folder.
  }
}
