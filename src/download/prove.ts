// Whether some content is the wanted file: a download, or a copy that is already here.
import { candidatesFor } from '../catalog/bare-digests.js'
import { hasDigest } from '../catalog/rows.js'
import { worthTrying } from '../check/content/guesses.js'
import { assertAgrees, mismatchError, type Digested, type Hashes } from '../hash/hashes.js'
import type { LocalFile } from '../local/pipeline/file.js'
import { digestFile, readFile } from '../local/pipeline/read.js'
import { codeOf } from '../util/errors.js'
import type { Claim, Wanted } from './wanted.js'

/** What is printed of a file that nothing could check. */
export const SHOWN_HASH = 'sha2-256'

/** Its `hashes` are those that are known without reading it. */
export interface Comparable extends Digested {
  digest(names: readonly string[]): Promise<Digested>
  readonly read: () => AsyncIterable<Uint8Array>
}

export interface Proof extends Digested {
  /** If not, `hashes` has only `SHOWN_HASH`. If so, it has those that agreed. */
  readonly isChecked: boolean
}

export function localContent(file: LocalFile, hashes: Hashes, signal?: AbortSignal): Comparable {
  return {
    size: file.size,
    hashes,
    digest: (names) => digestFile(file, names, { signal }),
    read: () => readFile(file, { signal })
  }
}

/** The server's word counts only where no record speaks. */
export function claimsOn({ claims, advertised }: Wanted): readonly Claim[] {
  return claims.length === 0 && advertised && hasDigest(advertised) ? [advertised] : claims
}

export function isCheckable(wanted: Wanted): boolean {
  return claimsOn(wanted).length > 0 || wanted.checkSignature !== undefined
}

/** The algorithms to compute as the bytes arrive. */
export function algorithmsFor(wanted: Wanted): string[] {
  const names = new Set(claimsOn(wanted).flatMap(({ hashes }) => Object.keys(hashes)))
  return names.size > 0 ? [...names] : [SHOWN_HASH]
}

/** Fails, as `name`, unless all that is said of the file holds. */
export async function prove(name: string, wanted: Wanted, content: Comparable): Promise<Proof> {
  const { size } = content
  assertAgrees(name, { size: wanted.size, hashes: {} }, content)
  const known = { ...content.hashes }
  async function compute(names: readonly string[]): Promise<void> {
    const lacking = names.filter((name) => !(name in known))
    if (lacking.length > 0) Object.assign(known, (await content.digest(lacking)).hashes)
  }

  const hashes: Record<string, string> = {}
  for (const { hashes: claimed, unlabelled } of claimsOn(wanted)) {
    for (const [algorithm, expected] of Object.entries(claimed)) {
      const agreeing = (): string | undefined =>
        unlabelled
          ? candidatesFor(expected).find((name) => unlabelled.includes(known[name] ?? ''))
          : [algorithm].find((name) => known[name] === expected)
      if (!agreeing()) await compute(algorithmsFor(wanted))
      if (!agreeing() && unlabelled) await compute(worthTrying(expected, size))
      const found = agreeing()
      if (!found) throw mismatchError(name, { algorithm, expected, actual: known[algorithm]! })
      hashes[found] = known[found]!
    }
  }
  await wanted.checkSignature?.(content.read)
  if (!hasDigest({ hashes })) {
    await compute([SHOWN_HASH])
    hashes[SHOWN_HASH] = known[SHOWN_HASH]!
  }
  return { size, hashes, isChecked: isCheckable(wanted) }
}

export function isDisproof(error: unknown): boolean {
  return codeOf(error) === 'HASH_MISMATCH' || codeOf(error) === 'BAD_SIGNATURE'
}

/** Nothing, unless a copy that is here spares the download. With no digest, size and time decide. */
export async function proveCopy(
  wanted: Wanted,
  copy: Comparable,
  mtime: number | undefined
): Promise<Proof | undefined> {
  const size = wanted.size ?? wanted.advertised?.size
  // FAT keeps times to two seconds.
  const looksSame = size === copy.size && Math.abs((wanted.mtime ?? NaN) - (mtime ?? NaN)) < 2000
  if (!isCheckable(wanted) && !looksSame) return undefined
  return prove(wanted.path, wanted, copy).catch((error: unknown) => {
    if (!isDisproof(error)) throw error
    return undefined
  })
}

export function uncheckedReason({ hashes }: Partial<Digested> = {}): string {
  const digest = hashes?.[SHOWN_HASH]
  return `its source gives no digest to check it by${digest ? `; its sha256 is ${digest}` : ''}`
}
