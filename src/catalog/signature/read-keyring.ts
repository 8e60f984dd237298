import type { Keyring } from './keyring.js'

export type KeyFiles = string | readonly string[]

/** OpenPGP.js is loaded only now. */
export async function readKeyring(files: KeyFiles): Promise<Keyring> {
  return (await import('./keyring.js')).Keyring.read([files].flat())
}
