import { join } from 'node:path'
import test from 'brittle'
import { assertStorageLoads } from '../../dist/store/rocksdb/load-check.js'
import { fails, folder } from '../helpers.js'

test('a storage module that would crash Node 20 is named, with the cure', async (t) => {
  const packages = [
    'corestore',
    'hypercore',
    'hypercore-storage',
    'device-file',
    'fd-lock',
    'fs-native-extensions'
  ]
  const app = folder(t, {
    ...Object.fromEntries(packages.map((name) => [`node_modules/${name}/index.js`, ''])),
    'node_modules/fs-native-extensions/package.json': '{"version": "1.6.0"}'
  })
  const code = process.versions.node.startsWith('20.') ? 'UNSUPPORTED' : 'no failure'
  await fails(t, code, () => assertStorageLoads(join(app, 'main.js')))
})
