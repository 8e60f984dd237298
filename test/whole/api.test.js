import { readFileSync, writeFileSync } from 'node:fs'
import test from 'brittle'
import { build } from 'esbuild'
import * as api from '../../dist/index.js'
import { folder, inRepo, run, script, sha1 } from '../helpers.js'
import { declarations, undocumented, unexported } from './public-types.js'

// A name may be added here, and never taken away.
// prettier-ignore
const EXPORTS = [
  'HashedDrive', 'HashesError', 'ObjectFolder', 'adopt', 'algorithms', 'atVersion', 'check', 'clone', 'compositeHash',
  'connect', 'copies', 'createBag', 'createHandler', 'createHasher', 'diff', 'download', 'encodeDigest', 'events', 'exportObjects', 'extract', 'fetchByHash',
  'findByHash', 'findDuplicates', 'findKnown', 'fromCID', 'fromMultihash', 'hashBytes', 'hashEntry',
  'hashFile', 'hashPaths', 'hashStream', 'history', 'importAddress', 'importObjects', 'importPaths', 'info', 'manifest', 'metadataEquals',
  'openStore', 'prune', 'readCatalog', 'remove', 'repair', 'salvage', 'serve', 'share', 'toCID', 'toMultihash', 'unsupportedAlgorithms', 'validateBag',
  'verifyObjects', 'verifyStore', 'writeReport'
]

test('the public exports are pinned', (t) => {
  t.alike(Object.keys(api), EXPORTS)
  // prettier-ignore
  t.alike(Object.getOwnPropertyNames(api.HashedDrive.prototype).sort(), [
    'backfill', 'batch', 'checkout', 'clear', 'constructor', 'createReadStream', 'createWriteStream',
    'entry', 'files', 'get', 'has', 'hashes', 'mirror', 'put', 'putEntry', 'stat', 'symlink', 'verify', 'verifyAll', 'watch'
  ])
})

// A line may be added to the fixture, or widened. `UPDATE_API=1` writes it anew, for the diff to show.
test('the public types are pinned', (t) => {
  const fixture = inRepo('test/fixtures/public-types.txt')
  if (process.env.UPDATE_API) writeFileSync(fixture, declarations)
  const pinned = readFileSync(fixture, 'utf8').split(/\r?\n/)
  const lines = declarations.split(/\r?\n/)
  const at = lines.findIndex((line, index) => line !== pinned[index])
  t.alike([lines[at], lines.length], [pinned[at], pinned.length])
})

test('every type in a public signature is exported, and all is documented', (t) => {
  t.alike([[...unexported], undocumented], [[], []])
})

test('importing loads no storage, and workers start late and hold nothing open', async (t) => {
  const { status, stdout } = await script(`
    import { createRequire } from 'node:module'
    import { hashBytes } from 'hyperdrive-hashes'
    let workers = 0
    process.on('worker', () => workers++)
    await hashBytes('small')
    await new Promise(setImmediate)
    const early = workers
    await hashBytes(Buffer.alloc(5e6))
    const loaded = Object.keys(createRequire(import.meta.url).cache).join()
    console.log(early, workers > 0, /corestore|hyperswarm|saxes|iconv/.test(loaded))`)
  t.alike([status, stdout], [0, '0 true false\n'])
})

test('the entry for drives loads no store, catalog, web or peer code', async (t) => {
  const portable = await import('hyperdrive-hashes/drive')
  t.is(portable.HashedDrive, api.HashedDrive)
  t.alike(
    Object.keys(portable).filter((name) => !EXPORTS.includes(name)),
    []
  )
  const { metafile } = await build({
    entryPoints: [inRepo('dist/portable.js')],
    absWorkingDir: inRepo(''),
    bundle: true,
    write: false,
    metafile: true,
    platform: 'node',
    format: 'esm',
    external: Object.keys(JSON.parse(readFileSync(inRepo('package.json'))).dependencies)
  })
  const folders = new Set(Object.keys(metafile.inputs).map((path) => path.split('/')[1]))
  t.alike([...folders].sort(), ['cores', 'drive', 'hash', 'portable.js', 'stat', 'util'])
})

test('the examples run', async (t) => {
  const example = (name, ...args) => run(process.execPath, [inRepo(`examples/${name}.js`), ...args])
  const [tour, wrap, fetch] = await Promise.all([
    example('tour', folder(t, { a: 'abc' })),
    example('wrap-a-drive'),
    example('fetch-by-md5')
  ])
  t.alike([tour.status, wrap.status, fetch.status], [0, 0, 0])
  t.ok(new RegExp(`${sha1('abc')}.*ok "/a".*caught HASH_MISMATCH`, 's').test(tour.stdout))
  t.ok(wrap.stdout.includes('moved message.txt renamed.txt'))
  t.is(fetch.stdout, '/somewhere/message.txt: message digest\n')
})
