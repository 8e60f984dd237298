import type { Command } from 'commander'
import { notFoundError } from '../../cores/errors.js'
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
    store,
    (drive) =>
      withPeers(drive, flags, async (waiting) => {
        const options = { ...waiting, signal: terminal.signal }
        const entry = await drive.entry(path, { ...waiting, follow: true })
        if (!entry?.value?.blob) throw notFoundError(path)
        for await (const chunk of drive.createReadStream(entry, {
          ...options,
          verify: flags.verify
        })) {
          await terminal.write(chunk as Buffer)
        }
        if (flags.verify && Object.keys((await drive.hashes(entry))!).length === 0) {
          terminal.note(`${entry.key} has no hash, so it was not verified`)
        }
        return EXIT.ok
      }),
    flags
  )
}
