// CommonJS packages that load on first use. Bundlers follow a plain `require`, and it spares the
// scan for named exports that `import` makes.
/* eslint-disable @typescript-eslint/no-require-imports */

export = {
  cryptoApi: (): unknown => {
    // It would load these by computed names, which a bundle cannot follow.
    require('crypto-api/lib/hasher.md2.js')
    require('crypto-api/lib/enc.hex.js')
    return require('crypto-api')
  },
  hashWasm: (): unknown => require('hash-wasm'),
  hyperdrive: (): unknown => require('hyperdrive'),
  sodium: (): unknown => require('sodium-native')
}
