import { once } from 'node:events'
import { join } from 'node:path'
import test from 'brittle'
import { brief, CLI, cli, file, folder, md5, MiB, noise, run, startCli } from '../helpers.js'
import { storeOf } from '../store/stores.js'
import { NEEDS } from '../tools.js'

/** Runs the CLI with a terminal for its output. */
const onTerminal = (args, env) =>
  run('script', ['-qec', [process.execPath, CLI, ...args].join(' '), '/dev/null'], {
    env: { ...process.env, ...env }
  })

test('control characters in names never reach a terminal raw', NEEDS.linux, async (t) => {
  const name = 'a\x1b]0;x\x07\x9b\u202e'
  const source = folder(t, { [name]: 'x', [`${name}2`]: 'x' })
  const [store, catalog] = [
    join(folder(t), 'store'),
    file(t, 'sums', `${md5('y')}  ${name}\nabc  ${name}\n`)
  ]
  const raw = ['\x1b]', '\x07', '\x9b', '\u202e']
  const commands = [
    ['add', store, source],
    ['ls', store, '--json'],
    ['check', source, catalog],
    ['catalog', catalog],
    ['hash', source],
    ['manifest', source],
    ['dupes', source]
  ]
  for (const args of commands) {
    const { stdout } = await onTerminal(args)
    t.alike(
      [stdout.includes('a\\u001b]0;x'), raw.some((text) => stdout.includes(text))],
      [true, false],
      args[0]
    )
  }
})

test('help, and ls on a terminal, fit 80 columns', NEEDS.linux, async (t) => {
  const store = join(folder(t), 'store')
  await cli(['add', store, folder(t, { 'a fairly long name for one file.txt': 'a' })])
  const shown = await Promise.all([
    cli(['--help']),
    cli(['verify', '--help']),
    onTerminal(['ls', store])
  ])
  for (const { stdout } of shown)
    t.alike(
      stdout.split(/\r?\n/).filter((line) => line.length > 80),
      []
    )
  t.ok(/Keep a store sound:\n +verify/.test(shown[0].stdout))
})

test(
  'statuses have colour on a terminal, but not with NO_COLOR, in JSON or in a pipe',
  NEEDS.linux,
  async (t) => {
    const args = [
      'check',
      folder(t, { ok: 'x', bad: 'y' }),
      file(t, 'sums', `${md5('x')}  ok\n${md5('x')}  bad\n`)
    ]
    const env = { TERM: 'xterm', NO_COLOR: '' }
    const [coloured, ...plain] = await Promise.all([
      onTerminal(args, env),
      onTerminal(args, { ...env, NO_COLOR: '1' }),
      onTerminal([...args, '--json'], env),
      cli(args)
    ])
    t.ok(coloured.stdout.includes('\x1b[32mmatch\x1b[39m       ok'))
    t.ok(coloured.stdout.includes('\x1b[31mmismatch\x1b[39m    bad'))
    for (const { stdout } of plain) t.absent(stdout.includes('\x1b[3'))
  }
)

test('a terminal gets a progress bar', NEEDS.linux, async (t) => {
  const { stdout } = await onTerminal(['hash', '--hash', 'md2', file(t, 'slow', noise(3 * MiB))])
  t.ok(/\[[#-]{20}\] \d+% {2}\d\/1 files/.test(stdout))
})

test('work with nothing to count gets a clock', NEEDS.linux, async (t) => {
  const command = `sleep 4 | ${process.execPath} ${CLI} hash`
  const { stdout } = await run('script', ['-qec', command, '/dev/null'])
  t.ok(/working {2}0:0\d/.test(stdout))
})

test('Ctrl-C is clean', NEEDS.signals, async (t) => {
  const source = folder(t, { a: noise(17 * MiB), b: noise(200 * MiB) })
  const store = join(folder(t), 'store')
  const adding = startCli(['add', store, source])
  await once(adding.child.stdout, 'data')
  adding.child.kill('SIGINT')
  const { status, stderr } = await adding.done
  t.alike([status, stderr], [130, 'Interrupted. Whatever was reported as done is kept.\n'])
  t.alike(brief(await cli(['verify', store, '--json'])), [0, 'ok /a'])
})

test('a closed pipe is silent', async (t) => {
  const { store } = await storeOf(t, { a: noise(17 * MiB) })
  const reading = startCli(['cat', store, '/a'])
  await once(reading.child.stdout, 'data')
  reading.child.stdout.destroy()
  const closed = await reading.done
  t.alike([closed.status, closed.stderr], [141, ''])
})

test('with 2>&1, a slow reader gets every line in its place', NEEDS.linux, async (t) => {
  const names = Array.from({ length: 600 }, (_, at) => `${'n'.repeat(150)}${1000 + at}`)
  const source = folder(t, Object.fromEntries(names.map((name) => [name, 'x'])))
  const absent = join(source, 'absent')
  const hash = [process.execPath, CLI, 'hash', '--hash', 'md5', source, absent]
  const slowly = 'while IFS= read -r line; do printf "%s\\n" "$line"; done'
  const { stdout } = await run('sh', ['-c', `"$@" 2>&1 | { sleep 1; ${slowly}; }`, 'sh', ...hash])
  const lines = stdout.trimEnd().split('\n')
  t.ok(lines.pop().startsWith(`error: ${absent}`))
  t.alike(
    lines,
    names.map((name) => `${md5('x')}  ${join(source, name)}`)
  )
})

test('a command that stalls is not ok', async (t) => {
  const stall = `require('fs/promises').stat = () => new Promise(() => {})`
  const root = folder(t, { 'stall.cjs': stall })
  const args = ['--require', join(root, 'stall.cjs'), CLI, 'hash', root]
  const { status, stderr } = await run(process.execPath, args)
  t.alike([status, stderr], [2, 'unexpected error: the command stopped before its end\n'])
})

test('a thread pool of no size still gets the work done', async (t) => {
  const env = { ...process.env, UV_THREADPOOL_SIZE: '-3' }
  const { stdout } = await cli(['hash', file(t, 'a', 'abc'), '--hash', 'md5'], { env })
  t.ok(stdout.includes(md5('abc')))
})
