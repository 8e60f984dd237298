// Runs portable-app.js, from an app that has the package installed, on Bare and from bundles.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { copyFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'

/** Installed in the app and not as a dev dependency, whose lock file would need every platform's build. */
export const BARE = 'bare-runtime@1.31.0'

/** Later versions of these need a later Bare than the one that we test on. */
export const BARE_OVERRIDES = {
  'bare-assert': '1.2.0',
  'bare-inspect': '3.1.4',
  'bare-type': '1.1.0'
}

const NATIVE = [
  'fs-native-extensions',
  'quickbit-native',
  'rabin-native',
  'rocksdb-native',
  'simdle-native',
  'sodium-native',
  'udx-native'
]

// Hyperdrive itself needs this in an ES module bundle, to reach Node's built-in modules.
const REQUIRE = `import { createRequire as createBundleRequire } from 'node:module'
const require = createBundleRequire(import.meta.url)`

const md5Of = (data) => createHash('md5').update(data).digest('hex')

function expected(md5) {
  return {
    large: md5,
    loopTurned: true,
    stream: md5,
    copied: md5Of('abc'),
    cid: 'bafkreif2pall7dybz7vecqka3zo24irdwabwdi4wc55jznaq75q7eaavvu',
    piped: md5,
    read: true,
    range: 'pack',
    failures: ['HASH_MISMATCH', 'HASH_MISMATCH', 'SIZE_MISMATCH', 'INVALID_NAME'],
    backfilled: 'added',
    verified: {
      '/dedup': 'ok',
      '/large': 'ok',
      '/piped': 'ok',
      '/plain': 'ok',
      '/wrong': 'mismatch'
    },
    replica: [{ '/large': 'ok' }, 'REQUEST_TIMEOUT'],
    mended: ['abc', 'mismatch', true]
  }
}

/** `app` has the package installed, and a file `large` with the program's own large content. */
export function tryPortable(app) {
  const md5 = md5Of(readFileSync(join(app, 'large')))
  copyFileSync(new URL('portable-app.js', import.meta.url), join(app, 'app.js'))
  let onNode

  function tryOut(name, ...args) {
    const output = execFileSync(process.execPath, [...args, `run-${name}`], {
      cwd: app,
      timeout: 120_000
    })
    const { every, files, ...found } = JSON.parse(output)
    assert.deepEqual(found, expected(md5), name)
    if (name !== 'bare') assert.deepEqual(files, [md5, md5], name)
    // Node's digests, which come from other back ends, are tested against published vectors.
    assert.deepEqual(every, (onNode ??= every), name)
    console.log(`ok: ${name}`)
  }

  function bundle(outfile, options) {
    const settings = { bundle: true, platform: 'node', external: NATIVE, logLevel: 'error' }
    buildSync({ ...settings, ...options, absWorkingDir: app, entryPoints: ['app.js'], outfile })
    return outfile
  }

  const worker = join(app, 'node_modules/hyperdrive-hashes/dist/hash/workers/worker.js')
  renameSync(worker, `${worker}.away`)
  tryOut('no-worker', 'app.js')
  renameSync(`${worker}.away`, worker)

  tryOut('bare', 'node_modules/bare-runtime/bin/bare', 'app.js')

  const esm = bundle('out/app.mjs', { format: 'esm', banner: { js: REQUIRE } })
  const cjs = bundle('out/app.cjs', { format: 'cjs', minify: true })
  // The app's own worker, which must not be taken for ours.
  writeFileSync(join(app, 'out/worker.js'), 'setInterval(() => {}, 1000)')
  tryOut('esm-bundle', esm)
  tryOut('cjs-bundle', cjs)
}
