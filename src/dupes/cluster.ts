import { difference, type Hashes } from '../hash/hashes.js'
import type { SourceFile } from '../source/source.js'
import { addTo } from '../util/async.js'

export interface Hashed {
  readonly file: SourceFile
  readonly hashes: Hashes
}

/** Groups files of one size that share a digest and disagree on none. */
export function cluster(files: readonly Hashed[]): Hashed[][] {
  const byDigest = new Map<string, { hashes: Hashes; members: Hashed[] }[]>()
  const groups: Hashed[][] = []
  // Files with the most hashes go first, so that they link files which share no algorithm.
  for (const member of withSharedDigest(files).sort(
    (a, b) => Object.keys(b.hashes).length - Object.keys(a.hashes).length
  )) {
    const keys = Object.entries(member.hashes).map(([name, digest]) => `${name}:${digest}`)
    let group = keys
      .flatMap((key) => byDigest.get(key) ?? [])
      .find((candidate) => !difference(candidate, member))
    if (!group) groups.push((group = { hashes: {}, members: [] }).members)
    group.members.push(member)
    group.hashes = { ...group.hashes, ...member.hashes }
    for (const key of keys) if (!byDigest.get(key)?.includes(group)) addTo(byDigest, key, group)
  }
  return groups.filter(({ length }) => length > 1)
}

/** The files that have a digest in common with another. Most have none, and this test is cheap. */
function withSharedDigest(files: readonly Hashed[]): Hashed[] {
  const [seen, repeated] = [new Set<string>(), new Set<string>()]
  for (const { hashes } of files) {
    for (const name in hashes) (seen.has(hashes[name]!) ? repeated : seen).add(hashes[name]!)
  }
  if (repeated.size === 0) return []
  return files.filter(({ hashes }) => Object.values(hashes).some((digest) => repeated.has(digest)))
}
