// What the rest of the code needs of signatures, without loading OpenPGP.js.
import { HashesError } from '../../util/errors.js'

/** Who signed a catalog. */
export interface Signer {
  /** The key's primary user id, such as `Ann <ann@example.org>`. */
  readonly user: string
  /** Of the primary key, in upper-case hex as gpg prints it. */
  readonly fingerprint: string
}

/** A good signature. */
export interface Verified {
  readonly signer: Signer
  /** What has become of the key since it signed. */
  readonly remark?: string
}

export function badSignature(path: string, reason: string): HashesError {
  return new HashesError('BAD_SIGNATURE', reason, { path })
}

export function describeVerified({ signer, remark }: Verified): string {
  const since = remark ? ` (${remark}, after it signed)` : ''
  return `good signature from ${signer.user}, key ${signer.fingerprint}${since}`
}

/** Whether a file starts as the keys and signatures of signify and minisign do. */
export function isSignify(head: string): boolean {
  return head.startsWith('untrusted comment:')
}
