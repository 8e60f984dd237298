import { codeOf, fileError, HashesError, type ErrorCode } from '../util/errors.js'
import { writeToStderr } from './stderr.js'
import { printable } from './text.js'

export const EXIT = { ok: 0, failed: 1, usage: 2 } as const

/** Errors that are a finding about the data. All others are bad usage or unreadable input. */
const FINDINGS: readonly ErrorCode[] = [
  'ACCESS_DENIED',
  'BAD_SIGNATURE',
  'BLOCK_NOT_AVAILABLE',
  'DIVERGED',
  'FILE_EXISTS',
  'HASH_MISMATCH',
  'MALFORMED_STAT',
  'NOT_FOUND',
  'OBJECT_CONFLICT',
  'REQUEST_TIMEOUT',
  'STORE_DAMAGED',
  'UNVERIFIABLE'
]

export function statusOf({ code, damaged }: HashesError): number {
  return damaged || FINDINGS.includes(code) ? EXIT.failed : EXIT.usage
}

/** Tells the user of an error that ended a command. Only a fault of ours gets a stack trace. */
export function exitCodeFor(thrown: unknown): number {
  // Node 20 opens dozens of modules at once as it loads them.
  const isOutOfFiles = thrown instanceof Error && 'syscall' in thrown && codeOf(thrown) === 'EMFILE'
  const error = isOutOfFiles ? fileError(thrown, 'hyperdrive-hashes') : thrown
  if (error instanceof HashesError) {
    writeToStderr(`error: ${printable(error.message)}\n`)
    return statusOf(error)
  }
  const trace = error instanceof Error ? (error.stack ?? error.message) : String(error)
  writeToStderr(`unexpected error: ${trace.replace(/.+/g, printable)}\n`)
  return EXIT.usage
}
