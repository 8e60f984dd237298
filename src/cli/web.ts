// The flags of the commands that take an address.
import type { Command } from 'commander'
import type { AddressOptions } from '../download/options.js'
import { invalidArgument } from '../util/errors.js'
import type { WebOptions } from '../web/options.js'
import { RATE_FLAG, repeated, wholeNumber } from './command.js'
import { milliseconds } from './units.js'

const HEADER_VARIABLE = 'HYPERDRIVE_HASHES_HEADER'

export interface WebFlags extends Omit<WebOptions, 'headers'> {
  readonly header?: string[]
}

export type DownloadFlags = WebFlags &
  Pick<
    AddressOptions,
    'expect' | 'catalog' | 'include' | 'exclude' | 'jobs' | 'limitRate' | 'dryRun'
  > & { readonly ignoreUnhashed?: boolean }

export function webFlags(command: Command): Command {
  return command
    .optionsGroup('For an address:')
    .option(
      '--header <line>',
      `send 'Name: value' to its site alone (repeatable, or lines of ${HEADER_VARIABLE})`,
      repeated
    )
    .option('--header-site <url>', 'the site that the headers are for, if it is another')
    .option('--timeout <seconds>', 'how long a server may be silent (default: 30)', milliseconds)
    .option('--retries <n>', 'how often to try again without progress (default: 5)', wholeNumber)
    .option('--doi-resolver <url>', 'instead of https://doi.org')
    .option('--figshare-api <url>', 'instead of https://api.figshare.com')
}

export function downloadFlags(command: Command): Command {
  return webFlags(command)
    .option(
      '--expect <digest>',
      'a digest of the single file; repeatable, and all must match',
      repeated
    )
    .option('--catalog', 'it is a list: take the files that it names')
    .option(
      '--include <pattern>',
      'take only what a gitignore pattern matches (repeatable)',
      repeated
    )
    .option(...RATE_FLAG)
    .option('--ignore-unhashed', 'do not fail over files that have no digest to check them by')
}

export function webOptions(flags: WebFlags): WebOptions {
  const { headerSite, timeout, retries, doiResolver, figshareApi } = flags
  const lines = [...(process.env[HEADER_VARIABLE]?.split(/\r?\n/) ?? []), ...(flags.header ?? [])]
  const headers = Object.fromEntries(lines.filter((line) => line.trim() !== '').map(headerIn))
  return { headers, headerSite, timeout, retries, doiResolver, figshareApi }
}

export function downloadOptions(flags: DownloadFlags): AddressOptions {
  const { expect, catalog, include, exclude, jobs, limitRate, dryRun } = flags
  return { ...webOptions(flags), expect, catalog, include, exclude, jobs, limitRate, dryRun }
}

/** The message leaves the line out, since it holds a secret. */
function headerIn(line: string): [name: string, value: string] {
  const [, name, value] = /^\s*([^:\s]+)\s*:(.*)$/s.exec(line) ?? []
  if (name) return [name.toLowerCase(), value!.trim()]
  throw invalidArgument(`write each header of --header and ${HEADER_VARIABLE} as 'Name: value'`)
}
