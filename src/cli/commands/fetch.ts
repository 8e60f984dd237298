import type { Command } from 'commander'
import { fetchByHash } from '../../peers/fetch-by-hash.js'
import { action, command, FORCE_FLAG, JSON_FLAG } from '../command.js'
import { REUSE_FLAG, swarmFlags, type SwarmFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { statusLine } from '../text.js'

interface Flags extends SwarmFlags {
  readonly force?: boolean
  readonly reuse?: string[]
}

export function define(parent: Command): void {
  const fetch = command(
    parent,
    'fetch <key> <hash> <file>',
    'Download the one file of a shared drive that has a hash. It is checked against that hash.',
    ['$ fetch <key> md5:900150983cd24fb0d6963f7d28e17f72 abc.txt']
  )
    .option(...FORCE_FLAG)
    .option(...REUSE_FLAG)
  swarmFlags(fetch)
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(
  terminal: Terminal,
  key: string,
  hash: string,
  file: string,
  flags: Flags
): Promise<number> {
  const { bootstrap, timeout, force, reuse } = flags
  const fetched = await fetchByHash(key, hash, file, {
    bootstrap,
    timeout,
    force,
    reuse,
    ...terminal.task
  })
  await terminal.result(fetched, () =>
    statusLine({ status: fetched.status, path: `${fetched.path} -> ${file}` })
  )
  return EXIT.ok
}
