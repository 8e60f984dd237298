import type { Command } from 'commander'
import { describeMalformed, hasDigest } from '../../catalog/rows.js'
import { httpUrl, shown } from '../../web/address.js'
import { readCatalog } from '../../web/read-catalog.js'
import {
  catalogFlags,
  catalogInput,
  catalogOptions,
  UNLABELLED,
  type CatalogFlags
} from '../catalogs.js'
import { action, command, hashFlag, JSON_FLAG } from '../command.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { fileLine, statusLine, Tally } from '../text.js'
import { webFlags, webOptions, type WebFlags } from '../web.js'

export function define(parent: Command): void {
  const catalog = command(
    parent,
    'catalog <file>',
    'Print the records of a catalog. It may be gzipped or an address, and "-" is standard input.',
    [
      '$ catalog item_files.xml --json',
      '$ catalog a.csv --path-column Where --hash-column Sum --hash md5'
    ]
  ).option(...hashFlag(UNLABELLED))
  catalogFlags(catalog).option(...JSON_FLAG)
  webFlags(catalog).action(action(run))
}

async function run(
  terminal: Terminal,
  file: string,
  flags: CatalogFlags & WebFlags
): Promise<number> {
  const tally = new Tally()
  let guess: string | undefined
  let hasPieces: boolean | undefined
  const options = { ...catalogOptions(terminal, flags), ...webOptions(flags) }
  for await (const row of readCatalog(catalogInput(terminal, file), options)) {
    const { path } = row
    if ('malformed' in row) {
      tally.add('malformed')
      terminal.say(`error: ${describeMalformed(nameOf(file), row)}`)
    } else if ('skipped' in row || !(hasDigest(row) || row.inPieces)) {
      const skipped =
        'skipped' in row ? row.skipped : (row.unusable ?? 'no digest that we can compute')
      tally.add('skipped')
      const outcome = { status: 'skipped', path, reason: skipped }
      await terminal.result({ path, skipped }, () => statusLine(outcome))
    } else {
      const { size = null, hashes, folder, alternatives, inPieces, urls, mtime } = row
      if (alternatives) guess ??= Object.keys(hashes)[0]
      hasPieces ||= inPieces
      tally.add('read')
      const record = {
        path,
        size,
        hashes,
        folder,
        inPieces,
        guessed: alternatives && true,
        urls,
        mtime
      }
      await terminal.result(record, () => fileLine(row))
    }
  }
  if (guess)
    terminal.note(
      `${guess} is a guess from the length of the digests; check tries the others, and --hash settles it`
    )
  if (hasPieces)
    terminal.note('files without a digest are in pieces of the torrent, which check reads')
  terminal.say(`Rows: ${tally.toString()}`)
  return tally.of('malformed') > 0 ? EXIT.failed : EXIT.ok
}

function nameOf(file: string): string {
  const url = httpUrl(file)
  return url ? shown(url) : file === '-' ? 'standard input' : file
}
