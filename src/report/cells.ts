import type { VerifyResult } from '../drive/verify/verify.js'
import type { Fingerprint } from '../hash/hashes.js'
import { statusWord } from '../util/runs.js'
import { remarkOn, type CheckResult } from './check-run.js'

export type Cells = [
  status: string,
  path: string,
  foundAt: string,
  expected: string,
  found: string,
  note: string
]

export function checkCells(result: CheckResult): Cells {
  const { status, path, foundAt, expected, actual, weak, algorithms } = result
  const agreed = algorithms ? `${algorithms.join(', ')} ${weak ? 'only (weak)' : 'agreed'}` : ''
  const note = remarkOn(result) ?? agreed
  return [status, path, foundAt ?? '', describe(expected), describe(actual), note]
}

export function verificationCells(result: VerifyResult): Cells {
  const { path, algorithm, algorithms, expected, actual, reason } = result
  const fact = (value?: string | number): string => {
    if (value === undefined) return ''
    return algorithm === 'size' ? `${value} bytes` : `${algorithm}:${value}`
  }
  const note = reason ?? (algorithms ? `${algorithms.join(', ')} agreed` : '')
  return [statusWord(result), path, '', fact(expected), fact(actual), note]
}

function describe(content: Fingerprint | undefined): string {
  const hashes = Object.entries(content?.hashes ?? {}).map(([name, digest]) => `${name}:${digest}`)
  return [...hashes, ...(content?.size === undefined ? [] : [`${content.size} bytes`])].join(' ')
}
