import { once } from 'node:events'
import type { Command } from 'commander'
import { share } from '../../peers/share.js'
import { action, command, JSON_FLAG } from '../command.js'
import { swarmFlags, withStore, type SwarmFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

export function define(parent: Command): void {
  const share = command(
    parent,
    'share <store>',
    'Seed a drive and print its key. Anyone who has the key can read all of the drive.',
    ['$ share store', '$ share store --bootstrap 127.0.0.1:49737']
  )
  swarmFlags(share)
    .option(...JSON_FLAG)
    .action(action(run))
}

function run(
  terminal: Terminal,
  store: string,
  { bootstrap, timeout }: SwarmFlags
): Promise<number> {
  return withStore(store, async (drive) => {
    const { signal } = terminal
    let damaged = false
    const onDamage = ({ message }: Error): void => {
      damaged = true
      terminal.say(`error: ${message}`)
    }
    const connection = await share(drive, { bootstrap, timeout, signal, onDamage })
    try {
      const key = drive.key.toString('hex')
      await terminal.result({ key }, () => key)
      terminal.say('Sharing. Press Ctrl-C to stop.')
      if (!signal.aborted) await once(signal, 'abort')
      return damaged ? EXIT.failed : EXIT.ok
    } finally {
      await connection.close()
    }
  })
}
