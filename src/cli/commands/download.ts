import type { Command } from 'commander'
import { download } from '../../download/download.js'
import { catalogFlags, catalogOptions, type CatalogFlags } from '../catalogs.js'
import {
  action,
  command,
  FORCE_FLAG,
  JSON_FLAG,
  QUIET_FLAG,
  repeated,
  silentFlag,
  wholeNumber
} from '../command.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { downloadFlags, downloadOptions, type DownloadFlags } from '../web.js'

interface Flags extends CatalogFlags, DownloadFlags {
  readonly force?: boolean
}

export function define(parent: Command): void {
  const download = command(
    parent,
    'download <address> [folder]',
    'Download a record or a file, verified. The address is a page or a DOI at the Internet Archive, ' +
      'Zenodo, Dataverse, Figshare or Hugging Face, a GitHub release, a Metalink, a bag with a fetch.txt, ' +
      'or the URL of one file.',
    [
      '$ download https://archive.org/details/<item> item --originals',
      '$ download doi:10.5281/zenodo.<n> data',
      '$ download https://huggingface.co/<owner>/<name> model',
      '$ download https://github.com/<owner>/<repo>/releases/latest release',
      '$ download https://example.org/pub/disk.iso --key publisher.asc',
      "$ download https://example.org/pub/SHA256SUMS --catalog --include '*.iso'"
    ]
  )
    .option(
      '--exclude <pattern>',
      'leave out what a gitignore pattern matches (repeatable)',
      repeated
    )
    .option('-n, --dry-run', 'say what would be done, and download no file')
    .option(...FORCE_FLAG)
  catalogFlags(download)
    .option('-j, --jobs <n>', 'how many files to take at a time (default: 4)', wholeNumber)
    .option(...QUIET_FLAG)
    .addOption(silentFlag())
    .option(...JSON_FLAG)
  downloadFlags(download).action(action(run))
}

async function run(
  terminal: Terminal,
  address: string,
  folder: string | undefined,
  flags: Flags
): Promise<number> {
  const options = {
    ...catalogOptions(terminal, flags),
    ...downloadOptions(flags),
    force: flags.force
  }
  const fine = ['written', 'unchanged', ...(flags.ignoreUnhashed ? ['unchecked'] : [])]
  const results = download(address, folder, { ...options, ...terminal.task })
  const tally = await terminal.results(results, fine)
  if (!flags.ignoreUnhashed && tally.of('unchecked') > 0)
    terminal.note(
      "compare what is unchecked with its publisher's digest, or allow it with --ignore-unhashed"
    )
  if (flags.dryRun) terminal.note('this was a dry run, and nothing was changed')
  terminal.say(tally.toString())
  return tally.allAmong(fine) ? EXIT.ok : EXIT.failed
}
