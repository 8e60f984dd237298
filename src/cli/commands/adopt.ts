import type { Command } from 'commander'
import { adopt, type Adopted } from '../../repair/adopt.js'
import { action, command, JSON_FLAG, NOTE_FLAG } from '../command.js'
import { swarmFlags, type PeerFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags extends PeerFlags {
  readonly force?: boolean
}

export function define(parent: Command): void {
  const adopt = command(
    parent,
    'adopt <store>',
    'Make a moved or restored store writable. Only one copy of a drive may ever be written to: two would give it two histories, which its clones refuse.',
    ['$ adopt /mnt/new-disk/store', '$ adopt restored --peers']
  )
    .option('--peers', 'first take any newer version from peers (implied by --bootstrap)')
    .option(
      '--force',
      'give up the versions and content that this copy lacks, and go on from there'
    )
  swarmFlags(adopt)
    .option(...NOTE_FLAG)
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, store: string, flags: Flags): Promise<number> {
  const { peers, bootstrap, timeout, force } = flags
  const adopted = await adopt(store, {
    peers,
    bootstrap,
    timeout,
    force,
    onNote: terminal.note,
    ...terminal.task
  })
  await terminal.result(adopted, () => describe(adopted))
  return EXIT.ok
}

function describe({ path, status, version, writable }: Adopted): string {
  if (!writable)
    return `${path} is a clone: it has no secret key, and clone updates it wherever it is`
  return `${path} is ${status === 'adopted' ? 'now' : 'already'} writable, at version ${version}`
}
