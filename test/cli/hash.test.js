import test from 'brittle'
import { cli, folder, md5, run } from '../helpers.js'
import { lacks } from '../tools.js'

test('hash prints what coreutils print', { skip: lacks('b2sum') }, async (t) => {
  const names = ['a', 'back\\slash', 'new\nline']
  const options = {
    cwd: folder(t, Object.fromEntries(names.map((name) => [name, name]))),
    input: 'piped'
  }
  const theirs = async (tool, ...args) => (await run(tool, args, options)).stdout
  const ours = async (...args) => (await cli(['hash', ...args], options)).stdout
  t.is(await ours('--hash', 'md5', ...names, '-'), await theirs('md5sum', ...names, '-'))
  t.is(
    await ours('--hash', 'md5,blake2b', 'a'),
    (await theirs('md5sum', '--tag', 'a')) + (await theirs('b2sum', '--tag', 'a'))
  )
})

test('hash reads its input, encodes, combines, and goes on past a missing file', async (t) => {
  const options = { cwd: folder(t, { a: 'a' }), input: 'piped' }
  const ours = async (...args) => (await cli(['hash', ...args], options)).stdout
  t.is(await ours('--hash', 'md5', '-'), `${md5('piped')}  -\n`)
  t.is(
    await ours('--hash', 'md5', '--encoding', 'base64', 'a'),
    `${Buffer.from(md5('a'), 'hex').toString('base64')}  a\n`
  )
  t.ok((await ours('--hash', 'md5', '--composite', 'a', 'a')).startsWith(md5(md5('a') + md5('a'))))
  const partly = await cli(['hash', '--hash', 'md5', 'none', 'a'], options)
  t.alike([partly.status, partly.stdout], [2, `${md5('a')}  a\n`])
})

test('a composite is the hash of the digests, in JSON and in any encoding too', async (t) => {
  const cwd = folder(t, { a: 'a', b: 'b' })
  const flags = ['--hash', 'md5', '--composite', '--json', '--encoding', 'base64']
  const [{ hashes }] = (await cli(['hash', 'b', 'a', ...flags], { cwd })).json()
  t.alike(hashes, { md5: Buffer.from(md5(md5('b') + md5('a')), 'hex').toString('base64') })
})
