import { isChecksum } from '../hash/algorithms.js'
import type { Fingerprint } from '../hash/hashes.js'
import { ABSENT, type CheckResult } from '../report/check-run.js'
import { HashesError, type ErrorCode } from '../util/errors.js'

export function evidence(algorithms: string[]): Pick<CheckResult, 'algorithms' | 'weak'> {
  return algorithms.every(isChecksum) ? { algorithms, weak: true } : { algorithms }
}

export function expectedOf({ size, hashes }: Fingerprint): Fingerprint {
  return { size, hashes }
}

const FAILURE_CODES: Readonly<Record<string, ErrorCode | undefined>> = {
  mismatch: 'HASH_MISMATCH',
  missing: 'NOT_FOUND',
  unchecked: 'UNVERIFIABLE'
}

/** The result, with a `reason` and an `error` if it is a failure. */
export function withError<Result extends Omit<CheckResult, 'status'> & { status: string }>(
  result: Result
): Result {
  const { path, status, reason = ABSENT, damaged } = result
  const code = FAILURE_CODES[status]
  if (!code) return result
  const error = new HashesError(code, reason, { path, ...(damaged && { damaged }) })
  return { ...result, reason, error }
}
