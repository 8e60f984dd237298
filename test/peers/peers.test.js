import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import {
  claimOf,
  cli,
  contents,
  file,
  folder,
  md5,
  MiB,
  noise,
  setup,
  sha1,
  sharing,
  startCli,
  testnet
} from '../helpers.js'
import { HAS } from '../tools.js'

const LARGE = noise(3 * MiB)

async function seed(t, files, prepare) {
  const { plain, store } = await setup(t, { files, hashes: ['md5', 'sha1', 'blake2b-256'] })
  await prepare?.(plain)
  await plain.close()
  const bootstrap = await testnet(t)
  return {
    ...(await sharing(t, store, bootstrap)),
    bootstrap,
    store,
    net: ['--bootstrap', bootstrap.join()]
  }
}

test('a clone without content answers from metadata, and says what it cannot do', async (t) => {
  const { key, net, stop } = await seed(t, { a: 'abc', large: LARGE })
  const store = join(folder(t), 'clone')
  t.is((await cli(['clone', key, store, '--metadata-only', ...net])).status, 0)

  t.is((await cli(['ls', store, '--json'])).json()[1].hashes.md5, md5(LARGE))
  t.is((await cli(['find', store, md5('abc')])).stdout, '/a\n')
  const checked = await cli(['check', store, file(t, 'sums', `${sha1('abc')}  a\n`)])
  t.alike([checked.status, /no content was read/.test(checked.stderr)], [0, true])
  const refusals = [
    [['verify', store], 1, /not stored here/],
    [['cat', store, '/a'], 1, /not stored here/],
    [['backfill', store], 2, /read-only/]
  ]
  for (const [args, status, reason] of refusals) {
    const result = await cli(args)
    t.alike([result.status, reason.test(result.stdout + result.stderr)], [status, true], args[0])
  }

  const out = folder(t)
  const extracted = await cli([
    'extract',
    store,
    out,
    '--reuse',
    folder(t, { old: LARGE }),
    '--json',
    ...net
  ])
  t.alike(
    [extracted.json().map(({ status }) => status), contents(out).a],
    [['written', 'reused'], 'abc']
  )
  t.alike(
    (await cli(['verify', store, '--json'])).json().map(({ status }) => status),
    ['ok', 'unavailable'],
    'what was reused was not downloaded'
  )
  if (HAS.signals) t.is((await stop()).status, 0)
})

test('clone verifies, and a clone can be shared and fetched from', async (t) => {
  const lie = (plain) => plain.put('/lie', Buffer.from('abc'), { metadata: claimOf('abd') })
  const { key, net, bootstrap, stop } = await seed(t, { a: 'abc', large: LARGE }, lie)
  const [store, out] = [join(folder(t), 'clone'), folder(t)]
  const cloned = await cli(['clone', key, store, '--json', ...net])
  t.alike([cloned.status, cloned.json().map(({ status }) => status)], [1, ['ok', 'ok', 'mismatch']])
  t.ok(/another drive/.test((await cli(['clone', sha1('').padEnd(64, '0'), store, ...net])).stderr))
  await stop()

  t.is((await sharing(t, store, bootstrap)).key, key)
  const fetch = (hash, name) => cli(['fetch', key, hash, join(out, name), ...net])
  const [good, bad, absent] = await Promise.all([
    fetch(md5(LARGE), 'good'),
    fetch(sha1('abd'), 'bad'),
    fetch(md5('none'), 'absent')
  ])
  t.alike([good.status, bad.status, absent.status], [0, 1, 1])
  t.alike([/expected/.test(bad.stderr), /no file with the hash/.test(absent.stderr)], [true, true])
  t.alike([readdirSync(out), md5(readFileSync(join(out, 'good')))], [['good'], md5(LARGE)])
})

test('with no peer, or no DHT, commands time out and say so', async (t) => {
  const net = ['--bootstrap', (await testnet(t)).join(), '--timeout', '1']
  const [key, out] = [sha1('').padEnd(64, '0'), folder(t)]
  const { plain, store } = await setup(t, { files: { a: 'a' } })
  await plain.close()
  const [cloned, fetched, shared] = await Promise.all([
    cli(['clone', key, join(folder(t), 'clone'), ...net]),
    cli(['fetch', key, md5(''), join(out, 'file'), ...net]),
    cli(['share', store, '--bootstrap', '127.0.0.1:1', '--timeout', '1'])
  ])
  for (const { status, stderr } of [cloned, fetched])
    t.alike([status, /no peer answered within 1 s/.test(stderr)], [1, true])
  t.alike(
    [shared.status, shared.stdout, /no DHT node answered/.test(shared.stderr), readdirSync(out)],
    [1, '', true, []]
  )
})

test('a peer that leaves midway ends the clone, and the next run resumes', async (t) => {
  const {
    key,
    net,
    stop,
    store: original,
    bootstrap
  } = await seed(t, { a: 'first', b: noise(40 * MiB), c: LARGE })
  const store = join(folder(t), 'clone')
  const cloning = startCli(['clone', key, store, '--timeout', '3', ...net])
  await once(cloning.child.stdout, 'data')
  await stop('SIGKILL')
  const { status, stderr } = await cloning.done
  t.alike([status, /run this again to resume/.test(stderr)], [1, true])

  await sharing(t, original, bootstrap)
  t.alike(
    (await cli(['clone', key, store, '--json', ...net])).json().map(({ status }) => status),
    ['ok', 'ok', 'ok']
  )
})
