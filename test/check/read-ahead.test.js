import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { check } from '../../dist/index.js'
import { file, folder, md5, sha256 } from '../helpers.js'
import { finished } from './outcome.js'

const NAMES = Array.from({ length: 3000 }, (_, number) => `f${number}`)
const FILES = Object.fromEntries(NAMES.map((name) => [name, name]))
const notMatching = ({ lines }) => lines.filter((line) => !line.startsWith('match'))

test('thousands of small files are each read once, and unlisted ones not at all', async (t) => {
  const root = folder(t, { ...FILES, f7: 'rot', f2900: 'rot', unlisted: 'x' })
  const rows = [...NAMES, 'f2999', 'f2900', 'f0']
  for (const name of ['SHA256SUMS', 'unlabelled']) {
    const list = file(t, name, rows.map((row) => `${sha256(row)}  ${row}\n`).join(''))
    const found = await finished(check(root, list))
    const bad = ['mismatch f2900', 'mismatch f2900', 'mismatch f7']
    t.alike(notMatching(found), ['extra unlisted', ...bad], name)
    // A digest without a label that disagrees is tried as each algorithm of its length.
    t.alike([found.counts.match, found.filesRead], [3000, name === 'SHA256SUMS' ? 3000 : 3002])
  }
})

test('a file whose size is wrong is not read', async (t) => {
  const rows = NAMES.map((name, at) => `${name},${name.length + (at % 2)},${md5(name)}\n`)
  const list = file(t, 'list.csv', `path,size,md5\n${rows.join('')}`)
  const { counts, filesRead } = await finished(check(folder(t, FILES), list))
  t.alike([counts.match, counts.mismatch, filesRead], [1500, 1500, 1500])
})

test('a file that changes or goes after it is listed never matches', async (t) => {
  const root = folder(t, FILES)
  const first = file(t, 'MD5SUMS', `${md5('f0')}  f0\n`)
  const rest = file(t, 'MD5SUMS', NAMES.map((name) => `${md5(name)}  ${name}\n`).join(''))
  const unchecked = []
  let results = 0
  for await (const { path, status } of check(root, [first, rest])) {
    if (results++ === 0) {
      writeFileSync(join(root, 'f1500'), 'f1500, and more')
      rmSync(join(root, 'f1501'))
    }
    if (status !== 'match') unchecked.push(`${status} ${path}`)
  }
  t.alike([unchecked, results], [['unchecked f1500', 'unchecked f1501'], 3001])
})
