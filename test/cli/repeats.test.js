// Nothing that a user has typed is dropped in silence, and cron's mail gets no key.
import { join } from 'node:path'
import test from 'brittle'
import { info } from '../../dist/index.js'
import { cli, contents, folder, md5, sha1, testnet } from '../helpers.js'
import { newStore, storeOf, using } from '../store/stores.js'
import { pages } from '../web/sites.js'

test('the paths of extract add up, and each must have files', async (t) => {
  const files = { 'a/x': '1', 'b/x': '2', 'c/x': '3' }
  const [{ store }, out] = [await storeOf(t, files), folder(t)]
  t.is((await cli(['extract', store, out, '--path', '/a', '--path', 'b'])).status, 0)
  t.alike(contents(out), { 'a/x': '1', 'b/x': '2' })
  const typo = await cli(['extract', store, out, '--path', '/typo', '--path', '/a', '-q'])
  t.alike([typo.status, /^failed +\/typo/.test(typo.stdout)], [1, true])
})

test('every --expect must match', async (t) => {
  const { origin } = await pages(t, { '/a': Buffer.from('abc') })
  const status = async (...digests) =>
    (
      await cli([
        'download',
        `${origin}/a`,
        folder(t),
        ...digests.flatMap((digest) => ['--expect', digest])
      ])
    ).status
  t.is(await status(md5('abc'), sha1('abc')), 0)
  t.is(await status(md5('other'), sha1('abc')), 1)
  t.is(await status(sha1('other'), sha1('abc')), 1)
})

test('a place that is named twice gets a note', async (t) => {
  const [source, store] = [folder(t, { a: 'a' }), newStore(t)]
  for (const args of [
    ['add', store, source, '--to', '/x', '--to', '/y'],
    ['check', store, sha1('a'), '--under', '/x', '--under', '/y'],
    ['hash', '/y/a', '--store', join(source, 'none'), '--store', store]
  ]) {
    const { status, stderr } = await cli(args)
    t.alike([status, stderr.includes(`${args.at(-2)} was given 2 times`)], [0, true])
  }
})

test("a quiet command prints no drive's key", async (t) => {
  const [{ store, source }, other] = [await storeOf(t, { a: 'a' }), await storeOf(t, { b: 'b' })]
  const keys = await using(store, { readOnly: true }, ({ id, key }) => [key.toString('hex'), id])
  const peers = ['--bootstrap', (await testnet(t)).join(), '--timeout', '0.5']
  for (const args of [
    ['check', source, store],
    ['check', other.source, store],
    ['clone', keys[0], newStore(t), ...peers],
    ['clone', keys[0].slice(0, -1), newStore(t), ...peers],
    ['repair', store, '--key', (await info(other.store)).key]
  ]) {
    const { stdout, stderr } = await cli([...args, '--quiet'])
    t.absent(
      keys.some((key) => (stdout + stderr).includes(key.slice(0, 20))),
      args[0]
    )
  }
})
