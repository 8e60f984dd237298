import type { Command } from 'commander'
import type { WaitOptions } from '../cores/types.js'
import { DEFAULT_TIMEOUT } from '../cores/waiting.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { SwarmOptions } from '../peers/swarm.js'
import { openStore, type StoreOptions } from '../store/open-store.js'
import { invalidArgument } from '../util/errors.js'
import { repeated } from './command.js'

export async function withStore<T>(
  folder: string,
  use: (drive: HashedDrive) => Promise<T>,
  options?: StoreOptions
): Promise<T> {
  const drive = await openStore(folder, options)
  try {
    return await use(drive)
  } finally {
    await drive.close()
  }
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

function milliseconds(seconds: string): number {
  if (Number(seconds) > 0 && Number(seconds) <= 2e6) return Math.ceil(Number(seconds) * 1000)
  throw invalidArgument(`"${seconds}" is not a number of seconds`)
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
