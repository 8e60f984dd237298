import { createRequire } from 'node:module'
import { join } from 'node:path'
import { HashesError } from '../../util/errors.js'

/** The way from corestore to the packages that load fs-native-extensions. */
const CHAIN = ['corestore', 'hypercore', 'hypercore-storage', 'device-file', 'fd-lock']

/** Node 20 dies, with no error to catch, on loading fs-native-extensions 1.6.0. */
export function assertStorageLoads(from: string | URL | undefined = import.meta.url): void {
  // A CommonJS bundle has no `import.meta`.
  if (!from || !process.versions.node.startsWith('20.')) return
  let require = createRequire(from)
  for (const [index, name] of CHAIN.entries()) {
    let version: unknown
    try {
      require = createRequire(require.resolve(name))
      if (index < CHAIN.indexOf('device-file')) continue
      const main = require.resolve('fs-native-extensions')
      version = (require(join(main, '../package.json')) as { version: unknown }).version
    } catch {
      return // Other versions of these packages may be put together in another way.
    }
    if (version !== '1.6.0') continue
    throw new HashesError(
      'UNSUPPORTED',
      'fs-native-extensions 1.6.0 crashes Node 20; ' +
        'run "npm install fs-native-extensions@1.5.1 && npm dedupe" in your project, or use Node 24'
    )
  }
}
