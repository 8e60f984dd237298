import type { DriveInput } from '../store/handle.js'
import type { StoreEvent } from './read-events.js'

/** In milliseconds since 1970, with both ends included. Either may be infinite. */
export interface Period {
  readonly start: number
  readonly end: number
}

export function isWithin({ start, end }: Period, { time }: StoreEvent): boolean {
  return start <= Date.parse(time) && Date.parse(time) <= end
}

/** What a report is about. */
export interface ReportSubject {
  readonly store: DriveInput
  /** That of the store's folder. */
  readonly name: string
  readonly period: Period
  readonly all: Iterable<StoreEvent>
  /** The runs within the period. */
  readonly chosen: () => Iterable<StoreEvent>
  readonly signal?: AbortSignal
}
