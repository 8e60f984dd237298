import type { Command } from 'commander'
import { Drive } from '../../cores/drive.js'
import { requireFile } from '../../cores/entries/resolve.js'
import { action, AT_FLAG, command } from '../command.js'
import { peerFlags, readStore, withPeers, type ReadFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

interface Flags extends ReadFlags {
  readonly verify: boolean
}

export function define(parent: Command): void {
  const cat = command(
    parent,
    'cat <store> <path>',
    'Print a file, verified. One that does not match its hashes is cut short.',
    ['$ cat store /notes.txt', '$ cat store /disk.iso --no-verify > rescued.iso']
  )
    .option('--no-verify', 'print it even if it does not match')
    .option(...AT_FLAG)
  peerFlags(cat).action(action(run))
}

function run(terminal: Terminal, store: string, path: string, flags: Flags): Promise<number> {
  return readStore(
    terminal,
    store,
    (drive) =>
      withPeers(drive, flags, async (waiting) => {
        const options = { ...waiting, signal: terminal.signal }
        const { entry, hashes } = await requireFile(Drive.of(drive), path, options)
        for await (const chunk of drive.createReadStream(entry!, {
          ...options,
          verify: flags.verify
        })) {
          await terminal.write(chunk as Buffer)
        }
        if (flags.verify && Object.keys(hashes).length === 0) {
          terminal.note(`${path} has no hash, so it was not verified`)
        }
        return EXIT.ok
      }),
    flags
  )
}
