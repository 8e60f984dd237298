import type { Command, Option } from 'commander'
import { createRequire } from 'node:module'
import { canonicalNames } from '../hash/algorithms.js'
import { instantOf } from '../util/dates.js'
import { invalidArgument } from '../util/errors.js'
import { addTo } from '../util/maps.js'
import { Terminal, type OutputFlags } from './terminal.js'
import { byteCount } from './units.js'

/** Through its ES module it would start slower. */
export const commander = createRequire(import.meta.url)('commander') as typeof import('commander')

/** Adds a command. The first sentence of `description` is its line in the list of commands. */
export function command(
  parent: Command,
  usage: string,
  description: string,
  examples: readonly string[]
): Command {
  const shown = examples.map((example) => `  ${example.replace('$', 'hyperdrive-hashes')}`)
  return watchingRepeats(parent.command(usage))
    .summary(description.split(/\.(?: |$)/)[0]!)
    .description(description)
    .addHelpText('after', `\nExamples:\n${shown.join('\n')}`)
}

/** Given twice, each of these would send the work to another place than one that the user has named. */
const PLACE_FLAGS = ['under', 'to', 'store', 'sheet', 'path-column', 'hash-column']
/** Only one command runs in a process. */
const placesGiven = new Map<string, string[]>()

function watchingRepeats(command: Command): Command {
  for (const name of PLACE_FLAGS)
    command.on(`option:${name}`, (value: string) => addTo(placesGiven, name, value))
  return command
}

/** Turns a function that returns an exit status into a command's action. */
export function action<Args extends unknown[]>(
  run: (terminal: Terminal, ...args: Args) => Promise<number>
): (this: Command, ...args: Args) => Promise<void> {
  return async function (...args) {
    const terminal = new Terminal(this.opts<OutputFlags>())
    for (const [name, values] of placesGiven) {
      if (new Set(values).size > 1)
        terminal.note(
          `--${name} was given ${values.length} times, and only the last counts: ${values.at(-1)}`
        )
    }
    process.exitCode = await terminal.run(() => run(terminal, ...args))
    // All is tidied up by now, but a read of standard input would keep the process waiting.
    if (terminal.signal.aborted) process.exit()
  }
}

/** For the commands that cron runs. */
export function silentFlag(): Option {
  const description = 'print nothing if all is well, and otherwise what is wrong and the summary'
  return new commander.Option('--silent', description).implies({ quiet: true })
}

export function noKeyFlag(): Option {
  const option = new commander.Option('--no-key', "leave the drive's key out of the report")
  // It is not the opposite of --key.
  option.negate = false
  return option
}

export const REPORT_FLAG = [
  '--report <file>',
  "write a .csv or .html report too; a drive's key in it lets anyone read that drive"
] as const

export const JSON_FLAG = ['--json', 'print JSON Lines'] as const
export const QUIET_FLAG = ['-q, --quiet', 'print only what is wrong'] as const
export const NOTE_FLAG = ['--note <text>', "your words for the store's record of events"] as const
export const FORCE_FLAG = ['-f, --force', 'replace a file that differs'] as const

export const JOBS_FLAG = [
  '-j, --jobs <n>',
  'how many local files to work on at once (default: more when the disk is slow to answer)',
  wholeNumber
] as const

export const PATH_FLAG = [
  '--path <path>',
  'only this file or folder (repeatable)',
  repeated
] as const

export const DRY_RUN_FLAG = ['-n, --dry-run', 'say what would be done, and change nothing'] as const

export const RATE_FLAG = [
  '--limit-rate <size>',
  'the most bytes a second, such as 2M',
  byteCount
] as const

export const ORIGINALS_FLAG = [
  '--originals',
  'set aside what the Internet Archive derived'
] as const

export const KEY_FLAG = [
  '--key <file>',
  'require an OpenPGP signature by a public key in this file; repeatable',
  repeated
] as const

export const AT_FLAG = [
  '--at <version>',
  'read the drive as it was at a version (see log), or at a date such as 2026-03-01',
  versionOrDate
] as const

export function hashFlag(
  description: string
): [string, string, (list: string, earlier?: string[]) => string[]] {
  return [
    '--hash <names>',
    description,
    (list, earlier = []) =>
      canonicalNames([...earlier, ...list.split(',').map((name) => name.trim())])
  ]
}

export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value]
}

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text)
  throw invalidArgument(`"${text}" is not a whole number`)
}

export function versionOrDate(text: string): number | Date {
  return /^\d+$/.test(text) ? wholeNumber(text) : new Date(instantOf(text))
}
