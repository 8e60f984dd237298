import type { Command } from 'commander'
import { DEFAULT_HASHES } from '../../hash/algorithms.js'
import { bsdLine, gnuLine } from '../../hash/encodings/checksum-lines.js'
import type { Encoding } from '../../hash/encodings/encode-digest.js'
import { parseRange, type ByteRange } from '../../hash/range.js'
import type { HashPathsOptions } from '../../local/hash-paths.js'
import { hashPaths, type FileFailure } from '../../local/hash-paths.js'
import type { DiskOptions } from '../../local/pipeline/disk.js'
import { expandWildcards, withSlashes } from '../../local/platform/paths.js'
import { fileFailure, invalidArgument } from '../../util/errors.js'
import { action, command, hashFlag, JOBS_FLAG, JSON_FLAG } from '../command.js'
import { EXIT, statusOf } from '../exit.js'
import type { Printed } from '../hash-entries.js'
import type { OutputFlags, Terminal } from '../terminal.js'

interface Flags extends OutputFlags, DiskOptions {
  readonly hash?: string[]
  readonly range?: ByteRange
  readonly encoding?: Encoding
  readonly composite?: boolean
  readonly store?: string
}
type Results = AsyncIterable<Printed>

export function define(parent: Command): void {
  command(
    parent,
    'hash [file...]',
    'Hash local files, folders or standard input. All algorithms share one read.',
    [
      '$ hash disk.iso --hash sha256',
      '$ hash photos --hash md5,sha1 --json',
      '$ hash disk.iso --hash md5 --range last:1024 --encoding base64',
      '$ hash notes.chart song.ini --hash md5 --composite'
    ]
  )
    .option(...hashFlag('the algorithms (default: sha1,blake2b-256)'))
    .option(
      '--range <range>',
      'first:n, last:n, byte:n, m..n, none or all; positions count from 0',
      parseRange
    )
    .option(
      '--encoding <name>',
      'hex, base64, base32, integer, decimal, base36, bytes, multihash, cid or sri'
    )
    .option('--composite', 'print one id for all the files, in their order')
    .option('--store <store>', "hash a drive's entries instead of local files")
    .option(...JOBS_FLAG)
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, names: string[], flags: Flags): Promise<number> {
  const { hash: hashes = DEFAULT_HASHES, range, store, composite } = flags
  const files = store === undefined ? expandWildcards(names) : names
  const options = { hashes, range, jobs: flags.jobs, ...terminal.task }
  if (composite && range)
    throw invalidArgument('a composite is made of whole files; leave out --range')
  if (flags.encoding === 'bytes' && flags.json)
    throw invalidArgument('JSON cannot hold raw bytes; use base64')
  if (store === undefined && !composite) {
    const readsInput = files.length === 0 || files.includes('-')
    return print(
      terminal,
      readsInput ? withInput(terminal, files, options) : hashPaths(files, options),
      flags
    )
  }

  if (files.length === 0) throw invalidArgument('name at least one file')
  const { compositeOf, entryHashes } = await import('../hash-entries.js')
  return print(terminal, (composite ? compositeOf : entryHashes)(files, store, options), flags)
}

async function* withInput(
  terminal: Terminal,
  files: readonly string[],
  options: HashPathsOptions
): Results {
  const stdin = files.indexOf('-')
  if (stdin > 0) yield* hashPaths(files.slice(0, stdin), options)
  const { hashStream } = await import('../../local/hash-stream.js')
  const found = await hashStream(terminal.input, options).finally(() => process.stdin.destroy())
  yield { path: '-', ...found, computedAt: new Date() }
  const rest = files.slice(stdin + 1).filter((file) => file !== '-')
  yield* hashPaths(rest, options)
}

async function print(terminal: Terminal, results: Results, flags: Flags): Promise<number> {
  const { encoding = 'hex', json } = flags
  const encode =
    encoding === 'hex' ? null : (await import('../../hash/encodings/encode-digest.js')).encodeDigest

  function show(result: Exclude<Printed, FileFailure>): Promise<void> | undefined {
    const { hashes } = result
    const names = Object.keys(hashes)
    const digest = (name: string): unknown =>
      encode?.(name, hashes[name]!, encoding) ?? hashes[name]!
    const text = (name: string): string => String(digest(name))
    if (encoding === 'bytes')
      return terminal.write(Buffer.concat(names.map(digest) as Uint8Array[]))
    if (json) {
      const texts = Object.fromEntries(names.map((name) => [name, text(name)]))
      return terminal.result({ ...result, hashes: texts }, String)
    }
    const path = withSlashes(result.path)
    if (names.length === 1) return terminal.document(gnuLine(path, text(names[0]!)))
    return terminal.document(names.map((name) => bsdLine(path, name, text(name))).join(''))
  }

  let status: number | undefined
  for await (const result of results) {
    if ('error' in result) {
      terminal.say(`error: ${result.error.message}`)
      status = Math.max(status ?? 0, statusOf(fileFailure(result.error)))
    } else {
      status ??= EXIT.ok
      const drained = show(result)
      if (drained) await drained
    }
  }
  if (status === undefined) terminal.say('error: there were no files to hash')
  return status ?? EXIT.failed
}
