#!/usr/bin/env node
// Node sizes the thread pool for async file calls at its first use, and loading an ES module is a use.

/**
 * A network share needs many calls in flight. RocksDB runs on the same threads, and holds a few MiB for
 * each, so the commands that move content get fewer.
 */
const THREADS = new Map([
  ...['hash', 'check', 'manifest', 'dupes', 'bag'].map((name) => [name, 32] as const),
  ['add', 16],
  ['objects', 16],
  ['extract', 12]
])

const threads = THREADS.get(process.argv[2]!)
if (threads) process.env.UV_THREADPOOL_SIZE ??= String(threads)

/** Node would exit with 0, which means "ok", if the command waited for something that cannot come. */
function reportStall(): void {
  process.stderr.write('unexpected error: the command stopped before its end\n')
  process.exitCode = 2
}

process.once('beforeExit', reportStall)
void import('./main.js').then(() => process.off('beforeExit', reportStall))
