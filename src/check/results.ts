import { isChecksum } from '../hash/algorithms.js'
import type { Fingerprint } from '../hash/hashes.js'
import type { CheckResult } from '../report/check-run.js'

export function evidence(algorithms: string[]): Pick<CheckResult, 'algorithms' | 'weak'> {
  return algorithms.every(isChecksum) ? { algorithms, weak: true } : { algorithms }
}

export function expectedOf({ size, hashes }: Fingerprint): Fingerprint {
  return { size, hashes }
}
