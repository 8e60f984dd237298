import type { Command } from 'commander'
import { once } from 'node:events'
import type { RateOptions } from '../../peers/options.js'
import { share } from '../../peers/share.js'
import { closeAfter } from '../../util/async.js'
import { action, command, JSON_FLAG, RATE_FLAG } from '../command.js'
import { swarmFlags, Trouble, type SwarmFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

export function define(parent: Command): void {
  const share = command(
    parent,
    'share <store>',
    'Seed a drive and print its key. It follows what other commands write. Anyone who has the key can read all of the drive.',
    ['$ share store', '$ share store --bootstrap 127.0.0.1:49737']
  )
  swarmFlags(share)
    .option(...RATE_FLAG)
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(
  terminal: Terminal,
  store: string,
  { bootstrap, timeout, limitRate }: SwarmFlags & RateOptions
): Promise<number> {
  const { signal } = terminal
  const trouble = new Trouble(terminal)
  const sharing = await share(store, {
    bootstrap,
    timeout,
    limitRate,
    signal,
    ...trouble.listeners
  })
  await closeAfter(sharing, async () => {
    const { key, id } = sharing
    await terminal.result({ key, id }, () => key)
    terminal.say(`Sharing, as the seeder ${id}. Press Ctrl-C to stop.`)
    terminal.stopClock()
    if (!signal.aborted) await once(signal, 'abort')
  })
  return trouble.count > 0 ? EXIT.failed : EXIT.ok
}
