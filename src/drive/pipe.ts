// Node's `pipe` leaves the other end open when one fails, and an open write stream holds its drive's
// write lock. Hyperdrive's streams are streamx, whose `pipe` destroys both.
import { PIPES_LIKE_STREAMX, Readable } from '#runtime'
import { noop } from '../util/async.js'
import type { PipeCallback } from './read.js'

type Destination = NodeJS.WritableStream & { destroy?(error?: Error): unknown }

/** `coupled` has the destinations that the source is piped to. */
export function pipeLikeStreamx<T extends Destination>(
  source: Readable,
  coupled: Set<object>,
  destination: T,
  options?: { end?: boolean } | PipeCallback
): T {
  const callback = typeof options === 'function' ? options : undefined
  const native = callback && !PIPES_LIKE_STREAMX ? undefined : options
  Readable.prototype.pipe.call(source, destination, native as { end?: boolean })
  // With `end: false`, which Node's `pipeline` passes, the caller looks after both ends.
  const leftToCaller = typeof options === 'object' && options?.end === false
  if (!PIPES_LIKE_STREAMX && !leftToCaller) couple(source, coupled, destination, callback)
  return destination
}

function couple(
  source: Readable,
  coupled: Set<object>,
  destination: Destination,
  callback?: PipeCallback
): void {
  function uncouple(): void {
    coupled.delete(destination)
    source.off('close', onSourceClose)
    destination.off('finish', onFinish).off('unpipe', onUnpipe)
    destination.off('error', onDestinationFailure).off('close', onDestinationClose)
  }

  function onFinish(): void {
    if (!source.readableEnded) return onDestinationFailure()
    uncouple()
    callback?.(null)
  }

  function onSourceClose(): void {
    if (source.readableEnded) return
    uncouple()
    const error = source.errored ?? closedEarly('source')
    // The source has reported it, so the destination need not have a listener as well.
    destination.on('error', noop).destroy?.(error)
    callback?.(error)
  }

  function onDestinationFailure(error?: Error): void {
    uncouple()
    const isReported = !error || callback || destination.listenerCount('error') > 0
    if (!isReported && (source.destroyed || coupled.size > 0)) throw error
    if (isReported) source.on('error', noop)
    if (coupled.size === 0) source.destroy(error ?? closedEarly('destination'))
    callback?.(error ?? closedEarly('destination'))
  }

  // Some streams pass a flag with 'close'.
  const onDestinationClose = (): void => onDestinationFailure()

  // Node also unpipes just before it lets us see a failure or the finish, hence the delay.
  function onUnpipe(unpiped: unknown): void {
    if (unpiped === source) queueMicrotask(uncouple)
  }

  coupled.add(destination)
  if (callback) source.on('error', noop)
  source.on('close', onSourceClose)
  destination.on('finish', onFinish).on('unpipe', onUnpipe)
  destination.on('error', onDestinationFailure).on('close', onDestinationClose)
  if (source.closed) queueMicrotask(onSourceClose)
}

function closedEarly(end: string): Error {
  const error = new Error(`the ${end} of a pipe closed before the end of the file`)
  return Object.assign(error, { code: 'ERR_STREAM_PREMATURE_CLOSE' })
}
