import type { Command } from 'commander'
import { Drive } from '../cores/drive.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import type { WaitOptions } from '../cores/types.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { SwarmOptions } from '../peers/options.js'
import { shellWord } from '../report/shell-word.js'
import type { VersionOrTime } from '../store/events/timeline.js'
import { withDrive, type HandleOptions } from '../store/handle.js'
import { InPlace } from '../store/in-place/in-place.js'
import { HashesError } from '../util/errors.js'
import { repeated } from './command.js'
import type { Terminal } from './terminal.js'
import { milliseconds } from './units.js'

export function withStore<T>(
  terminal: Terminal,
  folder: string,
  use: (drive: HashedDrive) => Promise<T>,
  options?: HandleOptions
): Promise<T> {
  const { note, onWarning } = terminal.task
  return withDrive(folder, { note, onWarning, onNote: terminal.note, ...options }, use)
}

export interface ReadFlags extends PeerFlags {
  readonly at?: VersionOrTime
}

/** Runs a command that only reads. On a damaged store it reads what is left, and then fails. */
export async function readStore(
  terminal: Terminal,
  folder: string,
  use: (drive: HashedDrive) => Promise<number>,
  flags: ReadFlags & Pick<HandleOptions, 'event'> = {}
): Promise<number> {
  let damage: HashesError | undefined
  // What peers send has to be stored.
  const readOnly = !flags.peers && !flags.bootstrap
  const status = await withStore(terminal, folder, use, {
    readOnly,
    event: flags.event,
    at: flags.at,
    onDamage: (error) => (damage = error)
  }).catch((error: unknown) => {
    throw damage && error instanceof HashesError ? damage : error
  })
  if (damage) throw damage
  return status
}

export function suggestRepair(terminal: Terminal, store: string): void {
  const command = `hyperdrive-hashes repair ${shellWord(store)} --from <a backup, or a folder with the files>`
  terminal.note(`to mend the damage, run: ${command}`)
}

export function noteHistoryKeeps(
  terminal: Terminal,
  store: string,
  drive: HashedDrive,
  version: number
): void {
  if (InPlace.of(Drive.of(drive))?.isUsed) {
    const cure = `hyperdrive-hashes prune ${shellWord(store)} <its path, or --all>`
    return terminal.note(
      `no file in a folder that is kept in place was touched. The history keeps stored content; to drop that for good, run: ${cure}`
    )
  }
  terminal.note(
    `the history keeps what was removed, so no space is freed; --at ${version} reads it. To drop it for good, run: hyperdrive-hashes prune ${shellWord(store)} <its path, or --all>`
  )
}

export type SwarmFlags = Pick<SwarmOptions, 'bootstrap' | 'timeout'>

export function swarmFlags(command: Command): Command {
  return command
    .option(
      '--bootstrap <host:port>',
      'use a private DHT (repeatable)',
      (list: string, earlier: string[] = []) => [...earlier, ...list.split(',')]
    )
    .option('--timeout <seconds>', 'how long to wait for a peer (default: 30)', milliseconds)
}

export const REUSE_FLAG = [
  '--reuse <source>',
  'copy matching content from a folder, store or object folder (repeatable)',
  repeated
] as const

export interface PeerFlags extends SwarmFlags {
  readonly peers?: boolean
}

export function peerFlags(command: Command): Command {
  return swarmFlags(
    command.option('--peers', 'download content that a clone lacks (implied by --bootstrap)')
  )
}

/** Runs `use` with the way to read that the flags ask for: from this store alone, or from peers too. */
export async function withPeers<T>(
  drive: HashedDrive,
  flags: PeerFlags,
  use: (waiting: WaitOptions) => Promise<T>
): Promise<T> {
  const { peers, bootstrap, timeout = DEFAULT_TIMEOUT } = flags
  if (!peers && !bootstrap) return use({ wait: false })
  const { connect } = await import('../peers/connect.js')
  const connection = await connect(drive, { bootstrap })
  try {
    return await use({ wait: true, timeout })
  } finally {
    await connection.close()
  }
}

/** Shows and counts what goes wrong while a command stays to seed or to serve. */
export class Trouble {
  count = 0
  readonly listeners

  constructor(terminal: Terminal) {
    const onError = ({ message }: Error): void => {
      this.count++
      terminal.complain(`error: ${message}`)
    }
    this.listeners = { onDamage: onError, onDiverged: onError, onNote: terminal.note }
  }
}
