import type { Command } from 'commander'
import { findByHash } from '../../find/find-by-hash.js'
import { action, command, JSON_FLAG } from '../command.js'
import { readStore, withStore } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'

export function define(parent: Command): void {
  command(
    parent,
    'find <store> <hash>',
    'Print the paths that record a hash. It may be hex, algorithm:hex, a multihash, a raw CID, an SRI string or a swh:1:cnt: id.',
    [
      '$ find store 900150983cd24fb0d6963f7d28e17f72',
      '$ find store sha1:a9993e364706816aba3e25717850c26c9cd0d89d'
    ]
  )
    .option(
      '--rebuild',
      'first write an index to the store, which makes this and later lookups fast'
    )
    .option(...JSON_FLAG)
    .action(action(find))
}

function find(
  terminal: Terminal,
  store: string,
  hash: string,
  { rebuild }: { rebuild?: boolean }
): Promise<number> {
  const options = { rebuild, onNote: terminal.note, ...terminal.task }
  return (rebuild ? withStore : readStore)(terminal, store, async (drive) => {
    let hits = 0
    for await (const file of findByHash(drive, hash, options)) {
      hits++
      await terminal.result(file, () => file.path)
    }
    if (hits > 0) return EXIT.ok
    terminal.say('No file records that hash. If the drive lacks its algorithm, backfill adds it.')
    return EXIT.failed
  })
}
