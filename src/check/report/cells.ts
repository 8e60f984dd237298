import type { Fingerprint } from '../../hash/hashes.js'
import { reasons, type CheckResult } from '../results.js'

type Cells = [
  status: string,
  path: string,
  foundAt: string,
  expected: string,
  found: string,
  note: string
]

export function cellsOf({
  status,
  path,
  foundAt,
  copyAt,
  expected,
  actual,
  reason,
  weak,
  algorithms
}: CheckResult): Cells {
  const agreed = algorithms ? `${algorithms.join(', ')} ${weak ? 'only (weak)' : 'agreed'}` : ''
  const note = reasons(reason, copyAt && `a copy is at ${copyAt}`) ?? agreed
  return [status, path, foundAt ?? '', describe(expected), describe(actual), note]
}

function describe(content: Fingerprint | undefined): string {
  const hashes = Object.entries(content?.hashes ?? {}).map(([name, digest]) => `${name}:${digest}`)
  return [...hashes, ...(content?.size === undefined ? [] : [`${content.size} bytes`])].join(' ')
}
