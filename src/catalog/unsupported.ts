// Digests that are not of a file's bytes by an algorithm of ours. They prove nothing either way.
import { findAlgorithm } from '../hash/algorithms.js'

// prettier-ignore
const ALGORITHMS = [
  'aich', 'blake2[bs]p', 'blake2[bs]\\d+', 'btih', 'cksum', 'crc(16|64\\w*)', 'dropbox', 'ed2k',
  'edonkey\\w*', 'edonr\\d*', 'gost\\w*', 'has160', 'haval\\w*', 'hmac\\w+', 'k12', 'md6', 'panama',
  'quickxor(hash)?', 'r(ipe)?md(128|256|320)', 'sha2?512(224|256)', 'shake\\d*', 'skein\\w*', 'sm3',
  'snefru\\d*', 'ssdeep', 'str[ei]+bog\\d*', 'tiger\\w*', 'tlsh', 'tth', 'xxh\\d+le'
]
const UNSUPPORTED = new RegExp(`^(${ALGORITHMS.join('|')})$`)

/** Whether `name` is an algorithm that we have heard of and cannot compute. */
export function isUnsupported(name: string): boolean {
  return UNSUPPORTED.test(name.toLowerCase().replace(/[-_/ ]/g, '')) && !findAlgorithm(name)
}

export function isAlgorithm(name = ''): boolean {
  return Boolean(findAlgorithm(name)) || isUnsupported(name)
}

export const UNUSABLE = {
  algorithm: (name: string): string =>
    `its digest is ${name}, an algorithm that we lack; check it with the tool that made the list`,
  audio: 'its digest is of the decoded audio, not of the file; check it with shntool or flac -t',
  base32: 'its digest is in base32, as TTH and AICH are, which we lack; check it with rhash -c',
  decimal: 'its checksum is a decimal one, as cksum and sum write, which we lack; use that tool',
  image: 'its digest is of a container image, not of a file; check it with docker or skopeo',
  piece: (range: string): string =>
    `its digest is of a piece (bytes ${range}), not of the file; make the list without -p`
} as const
