// A run in words, for the terminal and the reports.
import type { StoreEvent } from './read-events.js'

export function describeCounts({ counts }: StoreEvent): string {
  return Object.entries(counts)
    .map(([word, count]) => `${count} ${word}`)
    .join(', ')
}

export function describeVersionsOf({ versionBefore, versionAfter }: StoreEvent): string {
  if (versionBefore === undefined || versionBefore === versionAfter)
    return versionAfter === undefined ? '' : `version ${versionAfter}`
  return versionAfter === undefined
    ? `from version ${versionBefore}`
    : `version ${versionBefore} to ${versionAfter}`
}

/** All but the keeper's note and the files. */
export function describeRun(event: StoreEvent): string {
  const { scope, outcome, follows, reason, detail, omitted } = event
  const parts = [
    follows && 'as a follower',
    outcome === 'unfinished' && 'it was killed, or is still running',
    describeCounts(event),
    scope && `in ${scope}`,
    describeVersionsOf(event),
    reason ?? detail,
    omitted && `${omitted} more files are not listed`
  ]
  return parts.filter(Boolean).join('; ')
}
