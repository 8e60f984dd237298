// CommonJS packages that are slow to load, each on first use. Bundlers follow a plain `require`, and
// it spares the scan for named exports that `import` makes, a fifth of a short command.
/* eslint-disable @typescript-eslint/no-require-imports, @typescript-eslint/no-unsafe-return */

type Crypto = typeof import('hypercore-crypto').default
let crypto: Crypto | undefined

export = {
  cryptoApi: (): typeof import('crypto-api').default => {
    // It would load these by computed names, which a bundle cannot follow.
    require('crypto-api/lib/hasher.md2.js')
    require('crypto-api/lib/enc.hex.js')
    return require('crypto-api')
  },
  hashWasm: (): unknown => require('hash-wasm'),
  corestore: (): typeof import('corestore').default => require('corestore'),
  deviceFile: (): typeof import('device-file').default => require('device-file'),
  fsExtensions: (): typeof import('fs-native-extensions').default =>
    require('fs-native-extensions'),
  storage: (): typeof import('hypercore-storage').default => require('hypercore-storage'),
  // It is asked for with every block, and `require` would look for the package each time.
  crypto: (): Crypto => (crypto ??= require('hypercore-crypto') as Crypto),
  hypercore: (): typeof import('hypercore').default => require('hypercore'),
  hyperdrive: (): typeof import('hyperdrive').default => require('hyperdrive'),
  protobuf: (): typeof import('protocol-buffers-encodings').default =>
    require('protocol-buffers-encodings'),
  sodium: (): typeof import('sodium-native').default => require('sodium-native'),
  undici: (): typeof import('undici') => require('undici')
}
