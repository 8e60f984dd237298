import { statSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'brittle'
import { digestBatch } from '../../dist/local/digest-file.js'
import { folder, md5, MiB, noise } from '../helpers.js'

test('a batch hashes its small files, and leaves large and changed ones alone', async (t) => {
  const root = folder(t, { a: 'a', large: noise(3 * MiB), changed: 'c', b: 'b' })
  function wanted(name) {
    if (name === 'no file') return undefined
    const location = join(root, name)
    const file = { ...statSync(location), location, ...(name === 'changed' && { mtimeMs: 0 }) }
    return { file, names: ['md5'] }
  }
  const results = await digestBatch(['a', 'large', 'no file', 'changed', 'b'], {
    wanted,
    onDigest: (name, { hashes }) => hashes.md5,
    alone: async (name) => name
  })
  t.alike(results, [md5('a'), 'large', 'no file', 'changed', md5('b')])
})

test('a batch fails only once all work on it has ended', async (t) => {
  const ended = []
  async function alone(name) {
    if (name === 'bad') throw new Error('unreadable')
    ended.push(await nextTurn(name))
  }
  await t.exception(digestBatch(['bad', 'beside'], { wanted() {}, alone }), /unreadable/)
  t.alike(ended, ['beside'])
})
