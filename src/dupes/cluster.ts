import { difference, type Hashes } from '../hash/hashes.js'
import type { SourceFile } from '../source/source.js'
import { addTo } from '../util/maps.js'

export interface Hashed {
  readonly file: SourceFile
  readonly hashes: Hashes
}

/** Groups files of one size that share a digest and disagree on none. */
export function cluster(files: readonly Hashed[]): Hashed[][] {
  const byDigest = new Map<string, { hashes: Hashes; members: Hashed[] }[]>()
  const groups: Hashed[][] = []
  // Files with the most hashes go first, so that they link files which share no algorithm.
  const count = ({ hashes }: Hashed): number => Object.keys(hashes).length
  for (const member of withSharedDigest(files).sort((a, b) => count(b) - count(a))) {
    const keys = Object.entries(member.hashes).map(([name, digest]) => `${name}:${digest}`)
    const candidates = keys.flatMap((key) => byDigest.get(key) ?? [])
    const group = candidates.find((other) => !difference(other, member)) ?? {
      hashes: {},
      members: []
    }
    if (group.members.length === 0) groups.push(group.members)
    group.members.push(member)
    group.hashes = { ...group.hashes, ...member.hashes }
    for (const key of keys) if (!byDigest.get(key)?.includes(group)) addTo(byDigest, key, group)
  }
  return groups.filter(({ length }) => length > 1)
}

/** The files that have a digest in common with another. Most have none, and this test is cheap. */
function withSharedDigest(files: readonly Hashed[]): Hashed[] {
  const seen = new Set<string>()
  const repeated = new Set<string>()
  for (const digest of files.flatMap(({ hashes }) => Object.values(hashes))) {
    if (seen.has(digest)) repeated.add(digest)
    seen.add(digest)
  }
  return files.filter(({ hashes }) => Object.values(hashes).some((digest) => repeated.has(digest)))
}
