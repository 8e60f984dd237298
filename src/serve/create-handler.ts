import type { IncomingMessage, ServerResponse } from 'node:http'
import { folderUrl } from '../catalog/paths.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { invalidArgument, isCount } from '../util/errors.js'
import type { HandlerOptions } from './options.js'

/** A request listener for `node:http`, Express and the like. It answers every request that it is given. */
export interface Handler {
  (request: IncomingMessage, response: ServerResponse): void
  /** Cuts the transfers that are under way, and closes the store if it was given by its path. */
  close(): Promise<void>
}

/** @internal */
export const DEFAULT_CLIENT_TIMEOUT = 60_000

/** What `serve` serves, for an app's own server. Checking the `Host` header is left to the app. */
export async function createHandler(
  source: HashedDrive | string,
  options: HandlerOptions = {}
): Promise<Handler> {
  const { prefix, baseUrl, title = 'Collection', timeout = DEFAULT_CLIENT_TIMEOUT } = options
  if (prefix && !/^\/[\w.~%/@:+-]*$/.test(prefix))
    throw invalidArgument(`the prefix must be the path of a URL, such as /archive, not "${prefix}"`)
  if (!isCount(timeout) || timeout === 0 || timeout >= 2 ** 31)
    throw invalidArgument('timeout must be a whole number of milliseconds, more than zero')
  const settings = {
    prefix: prefix?.replace(/\/$/, ''),
    baseUrl: baseUrl === undefined ? undefined : folderUrl(baseUrl),
    title,
    about: options.about?.trim(),
    timeout
  }
  const { Site } = await import('./site.js')
  const site = await Site.open(source, settings, options)
  return Object.assign(site.handle, { close: () => site.close() })
}
