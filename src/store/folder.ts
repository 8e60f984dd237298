import { existsSync, readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { isTemporary } from '../local/temporary.js'
import { HashesError } from '../util/errors.js'

export const STORE_MARKER = 'CORESTORE'
export const HEAD_RECORD = 'head.json'
export const SPARE_MANIFEST = 'MANIFEST.spare'
export const SETTINGS = 'settings.json'
export const VERIFY_LOG = 'verified.log'
/** Added to the name of a store that a repair has replaced. */
export const DAMAGED_SUFFIX = '.damaged'

export function dbFolder(folder: string): string {
  return join(folder, 'db')
}

/** Whether a folder is a store, even one that has lost its marker. */
export function isStore(folder: string): boolean {
  const has = (name: string): boolean => existsSync(join(folder, name))
  if (has(STORE_MARKER)) return true
  if (has(HEAD_RECORD) && (has(SPARE_MANIFEST) || has('db/CURRENT'))) return true
  // Without a head record, all that shows it is a database with nothing foreign beside it.
  try {
    return has('db/SESSION_ID') && readdirSync(folder).every(isPartOfStore)
  } catch {
    return false
  }
}

export function isPartOfStore(name: string): boolean {
  const parts = ['db', STORE_MARKER, HEAD_RECORD, SPARE_MANIFEST, SETTINGS, VERIFY_LOG]
  return parts.includes(name) || isTemporary(name)
}

export function notAStore(path: string, reason: string): HashesError {
  return new HashesError('NOT_A_STORE', reason, { path })
}

export function noStoreError(folder: string): HashesError {
  return notAStore(folder, 'there is no store here; make one with add or clone')
}

export function noDriveError(folder: string): HashesError {
  return notAStore(folder, 'holds no drive yet; fill it with add or clone')
}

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
      ;({ version } = require(join(main, '../package.json')) as { version: unknown })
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
