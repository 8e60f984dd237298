#!/usr/bin/env node
import type { Command } from 'commander'
import { createRequire } from 'node:module'
import { codeOf } from '../util/errors.js'
import { commander } from './command.js'
import { EXIT, exitCodeFor } from './exit.js'
import { printable } from './text.js'

const GROUPS = {
  'Keep files in a store:': ['add', 'rm', 'prune', 'ls', 'info', 'cat', 'extract', 'find'],
  'Keep a store sound:': ['verify', 'backfill', 'repair', 'adopt'],
  'See what has happened:': ['events', 'log', 'diff'],
  'Check files against catalogs:': ['check', 'catalog', 'manifest', 'bag'],
  'Download from the web:': ['download'],
  'Share with peers:': ['share', 'clone', 'fetch', 'copies'],
  'Publish on the web:': ['serve'],
  'Work with plain files:': ['hash', 'dupes', 'objects']
}

const require = createRequire(import.meta.url)
const { program } = commander

program
  .name('hyperdrive-hashes')
  .description('Whole-file hashes for Hyperdrive: record, verify, and check against catalogs.')
  .version((require('../../package.json') as { version: string }).version)
  .exitOverride()
  .configureHelp({
    subcommandTerm: (command) =>
      `${command.name()} ${command.usage().replace(/^\[options\] ?/, '')}`
  })
  .showHelpAfterError('(add --help for usage)')
  .configureOutput({ outputError: (text, write) => write(text.replace(/.+/g, printable)) })
  .addHelpText(
    'after',
    `
A <store> is a folder that holds one drive. A <source> is a store or a folder.

Examples:
  hyperdrive-hashes add store photos --hash md5,sha1,blake2b-256
  hyperdrive-hashes check store item_files.xml --report report.html
  hyperdrive-hashes check ~/Downloads SHA256SUMS --ignore-missing

Exit status: 0 if all is well, 1 if something is corrupt, missing or not found,
2 for bad usage or unreadable input.`
  )

/** Only the command that runs is loaded, so that a small job starts fast. */
async function defineCommands(): Promise<void> {
  const wanted = Object.values(GROUPS)
    .flat()
    .find((name) => name === process.argv[2])
  for (const [heading, names] of Object.entries(GROUPS)) {
    program.commandsGroup(heading)
    for (const name of names.filter((name) => name === (wanted ?? name))) {
      const { define } = (await import(`./commands/${name}.js`)) as {
        define: (parent: Command) => void
      }
      define(program)
    }
  }
  program.commandsGroup('Help:').helpCommand(true)
}

try {
  await defineCommands()
  await program.parseAsync()
} catch (error) {
  if (codeOf(error)?.startsWith('commander.')) {
    process.exitCode = (error as { exitCode: number }).exitCode === 0 ? EXIT.ok : EXIT.usage
  } else process.exitCode = exitCodeFor(error)
  // An orderly end would close a database that was left open, because another lies in its place.
  if (codeOf(error) === 'STORE_MOVED') process.stdout.write('', () => process.exit())
}
