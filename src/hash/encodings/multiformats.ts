import { CID } from 'multiformats/cid'
import * as raw from 'multiformats/codecs/raw'
import * as Digest from 'multiformats/hashes/digest'
import type { MultihashDigest } from 'multiformats/hashes/interface'
import { invalidArgument } from '../../util/errors.js'

/** One hash as a Stat holds it: a multihash code and the bare digest. */
export interface ExtraHash {
  /** The algorithm's multihash code. */
  readonly type: number
  /** The digest. */
  readonly value: Uint8Array
}

/** One hash of a Stat as a multihash. */
export function toMultihash({ type, value }: ExtraHash): MultihashDigest {
  return Digest.create(type, value)
}

/** A multihash, or its bytes, as a Stat holds it. */
export function fromMultihash(multihash: MultihashDigest | Uint8Array): ExtraHash {
  const { code, digest } = multihash instanceof Uint8Array ? Digest.decode(multihash) : multihash
  return { type: code, value: digest }
}

/** One hash of a Stat as a version 1 CID with the raw codec. */
export function toCID(hash: ExtraHash): CID {
  return CID.createV1(raw.code, toMultihash(hash))
}

/** The hash in a CID. Any codec but raw is refused, since it does not hash a file's bytes. */
export function fromCID(cid: CID): ExtraHash {
  if (cid.code === raw.code) return fromMultihash(cid.multihash)
  throw invalidArgument(
    `${cid.toString()} is the hash of a structure, not of a file's bytes; use a raw CID (baf…)`
  )
}
