import test from 'brittle'
import fc from 'fast-check'
import { atVersion, history } from '../../dist/index.js'
import { all, cli, contents, defaults, fails, folder, SEED, setup } from '../helpers.js'
import { add, storeOf } from '../store/stores.js'

test('every version has what the writes up to it left, inside a batch too', async (t) => {
  const write = fc.tuple(
    fc.nat(24).map((n) => `/d${n % 2}/${n}`),
    fc.option(fc.nat(99).map(String), { freq: 4 })
  )
  const agrees = fc.asyncProperty(
    fc.array(fc.array(write, { minLength: 12, maxLength: 20 }), { minLength: 1, maxLength: 2 }),
    async (batches) => {
      const { drive } = await setup(t)
      const [states, changes] = [[new Map()], []]
      for (const writes of batches) {
        const batch = drive.batch()
        for (const [path, content] of writes) {
          const state = new Map(states.at(-1))
          if (content === null && !state.delete(path)) continue
          if (content !== null) state.set(path, content)
          await (content === null ? batch.del(path) : batch.put(path, content))
          changes.push(`${states.push(state)} ${content === null ? 'del' : 'put'} ${path}`)
        }
        await batch.flush()
      }
      const logged = (await all(history(drive))).map(
        ({ version, change, path }) => `${version} ${change} ${path}`
      )
      for (const [at, state] of states.entries()) {
        const then = await atVersion(drive, at + 1)
        const found = await Promise.all(
          (await all(then.files())).map(async ({ path }) => `${path},${await then.get(path)}`)
        )
        if (found.sort().join() !== [...state].map(String).sort().join()) return false
      }
      return logged.join() === changes.join()
    }
  )
  await t.execution(fc.assert(agrees, { seed: SEED, numRuns: 4 }))
})

test('a version that the drive lacks is refused, and a link is followed as it was', async (t) => {
  const { drive } = await setup(t, { files: { '/a': 'old' } })
  await drive.symlink('/link', '/a')
  await drive.put('/a', 'new')
  t.is(String(await (await atVersion(drive, 3)).get('/link', { follow: true })), 'old')
  for (const version of [0, 5, 1.5]) await fails(t, 'INVALID_ARGUMENT', atVersion(drive, version))
})

test('rm, log, info and --at on the command line', async (t) => {
  const { store } = await storeOf(t, { a: 'old', 'd/b': 'b', 'd/c': 'c' })
  await add(store, folder(t, { a: 'newer' }))
  const removed = await cli(['rm', store, 'd'])
  t.alike([removed.status, /history keeps.*--at 5/.test(removed.stderr)], [0, true])

  const out = folder(t)
  const commands = [
    ['log', store, 'a', '--json'],
    ['info', store, '--json'],
    ['ls', store, '--at', '3', '--short'],
    ['cat', store, 'a', '--at', '2'],
    ['extract', store, out, '--at', '4'],
    ['log', store, 'never']
  ]
  const [log, info, ls, cat, , never] = await Promise.all(commands.map((args) => cli(args)))
  const dated = ({ time, ...change }) => Date.parse(time) > 0 && change
  t.alike(log.json().map(dated), [
    { version: 2, path: '/a', change: 'put', size: 3, hashes: defaults('old') },
    { version: 5, path: '/a', change: 'put', size: 5, hashes: defaults('newer') }
  ])
  const [{ version, writable, files, bytes, hashes, stored }] = info.json()
  t.alike(
    [version, writable, files, bytes, hashes, stored],
    [7, true, 1, 5, { sha1: 1, 'blake2b-256': 1 }, { files: 1, bytes: 5 }]
  )
  t.alike(ls.stdout.split(/\s+/), [
    `sha1:${defaults('old').sha1.slice(0, 8)}`,
    '3',
    '/a',
    `sha1:${defaults('b').sha1.slice(0, 8)}`,
    '1',
    '/d/b',
    ''
  ])
  t.alike(
    [cat.stdout, contents(out), never.status],
    ['old', { a: 'old', 'd/b': 'b', 'd/c': 'c' }, 1]
  )
})
