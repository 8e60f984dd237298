import { join } from 'node:path'
import test from 'brittle'
import { compositeHash } from '../../dist/index.js'
import { fails, folder, md5, metadataOnly, setup } from '../helpers.js'

test('a composite is the hash of the digests, wherever the files are', async (t) => {
  const files = { 'notes.chart': 'notes', 'song.ini': 'config', other: 'x' }
  const root = folder(t, files)
  const { drive } = await metadataOnly(t, (await setup(t, { files, hashes: ['md5'] })).drive)
  const [chart, ini] = [join(root, 'notes.chart'), { drive, path: '/song.ini' }]
  t.is(await compositeHash([chart, ini], 'md5'), md5(md5('notes') + md5('config')))
  t.is(await compositeHash([ini, chart], 'md5'), md5(md5('config') + md5('notes')))
  t.is(await compositeHash([chart], 'md5'), md5(md5('notes')))
  await fails(t, 'UNVERIFIABLE', compositeHash([ini], 'sha1'))
  await fails(t, 'INVALID_ARGUMENT', compositeHash([root], 'md5'))
  await fails(t, 'IO_ERROR', compositeHash([join(root, 'none')], 'md5'))
})
