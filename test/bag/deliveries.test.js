// A part of a drive, as a bag or a list.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import test from 'brittle'
import { createBag, manifest, validateBag } from '../../dist/index.js'
import { all, contents, fails, folder, md5, setup } from '../helpers.js'

const FILES = { 'a/1': '1', 'a/d/2': '2', 'a.b': '3', 'c/4': '4' }
const driveOf = (t) =>
  setup(t, {
    files: Object.fromEntries(Object.entries(FILES).map(([name, text]) => [`/${name}`, text]))
  })

test('"path" names files as extract does, in a drive and in a folder', async (t) => {
  for (const source of [(await driveOf(t)).drive, folder(t, FILES)]) {
    const list = async (path) =>
      (await all(manifest(source, { format: 'gnu', hashes: ['md5'], path }))).join('')
    t.is(await list('/a'), `${md5('1')}  1\n${md5('2')}  d/2\n`)
    t.is(await list('a/d/2'), `${md5('2')}  2\n`)
    t.is(await list(['/a/d', '/c']), `${md5('2')}  a/d/2\n${md5('4')}  c/4\n`)
    await fails(t, 'INVALID_ARGUMENT', list(''))
    await fails(t, 'NOT_FOUND', list(['/a', '/a/typo']))
  }
})

test("a bag takes one folder of an earlier version, and the keeper's fields", async (t) => {
  const [{ drive }, bag] = [await driveOf(t), join(folder(t), 'bag')]
  const at = drive.version
  await drive.del('/a/1')
  const info = [
    'Contact-Name: A',
    'Contact-Name:B',
    'Bagging-Date: 2020-01-01',
    'Note: one\nPayload-Oxum: 9.9'
  ]
  await createBag(drive, bag, { path: '/a', at, info })
  t.alike(contents(join(bag, 'data')), contents(folder(t, { 1: '1', 'd/2': '2' })))
  t.is(
    contents(bag)['bag-info.txt'],
    'Contact-Name: A\nContact-Name: B\nBagging-Date: 2020-01-01\nNote: one\n  Payload-Oxum: 9.9\nBag-Software-Agent: hyperdrive-hashes\nPayload-Oxum: 2.2\n'
  )
  t.ok((await validateBag(bag)).valid)

  const other = join(folder(t), 'bag')
  for (const info of ['no colon', ': x', 'payload-oxum: 1.1'])
    await fails(t, 'INVALID_ARGUMENT', createBag(drive, other, { info }))
  await fails(t, 'NOT_FOUND', createBag(drive, other, { path: '/typo' }))
  t.absent(existsSync(other))
})
