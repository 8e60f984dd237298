import type { Command } from 'commander'
import type { WaitOptions } from '../../cores/core-types.js'
import { isRot } from '../../cores/damage.js'
import { Drive } from '../../cores/drive.js'
import { requireFile } from '../../cores/entries/resolve.js'
import { HashedDrive } from '../../drive/hashed-drive.js'
import { salvage, type SalvageGap } from '../../extract/salvage.js'
import { invalidArgument } from '../../util/errors.js'
import { action, AT_FLAG, command } from '../command.js'
import { peerFlags, readStore, withPeers, type ReadFlags } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { plural } from '../text.js'

interface Flags extends ReadFlags {
  readonly verify: boolean
  readonly salvage?: boolean
}

export function define(parent: Command): void {
  const cat = command(
    parent,
    'cat <store> <path>',
    'Print a file, verified. One that does not match its hashes is cut short.',
    ['$ cat store /notes.txt', '$ cat store /disk.iso --salvage > rescued.iso']
  )
    .option('--no-verify', 'print it even if it does not match')
    .option('--salvage', 'print all that can be proved of a damaged file, with zeros in the gaps')
    .option(...AT_FLAG)
  peerFlags(cat).action(action(run))
}

function run(terminal: Terminal, store: string, path: string, flags: Flags): Promise<number> {
  if (flags.salvage && (flags.peers || flags.bootstrap))
    throw invalidArgument(
      '--salvage reads this store alone; with peers, mend the file (repair --peers)'
    )
  const cat = (drive: HashedDrive): Promise<number> =>
    flags.salvage
      ? printSalvaged(terminal, drive, path)
      : withPeers(drive, flags, (waiting) =>
          print(terminal, drive, path, { ...waiting, verify: flags.verify })
        )
  return readStore(terminal, store, cat, flags)
}

async function print(
  terminal: Terminal,
  drive: HashedDrive,
  path: string,
  reading: WaitOptions & { readonly verify: boolean }
): Promise<number> {
  const options = { ...reading, signal: terminal.signal }
  const { entry, hashes } = await requireFile(Drive.of(drive), path, options)
  try {
    for await (const chunk of drive.createReadStream(entry!, options))
      await terminal.write(chunk as Buffer)
  } catch (error) {
    if (isRot(error))
      terminal.note('if no copy can mend this file, --salvage prints all that is sound of it')
    throw error
  }
  if (reading.verify && Object.keys(hashes).length === 0)
    terminal.note(`${path} has no hash, so it was not verified`)
  return EXIT.ok
}

async function printSalvaged(
  terminal: Terminal,
  drive: HashedDrive,
  path: string
): Promise<number> {
  let lost = 0
  function onGap({ start, length }: SalvageGap): void {
    lost += length
    terminal.say(
      `gap: ${path}: bytes ${start} to ${start + length - 1} could not be proved, and are zeros`
    )
  }
  const chunks = salvage(drive, path, { onGap, signal: terminal.signal })
  await terminal.each(chunks, (chunk) => terminal.write(chunk))
  if (lost === 0) return EXIT.ok
  terminal.say(
    `error: ${path}: ${plural(lost, 'byte')} of it are lost; all the others are proved, and in their places`
  )
  return EXIT.failed
}
