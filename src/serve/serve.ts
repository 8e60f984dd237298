import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { codeOf, HashesError, invalidArgument, isCount, messageOf } from '../util/errors.js'
import { createHandler, DEFAULT_CLIENT_TIMEOUT } from './create-handler.js'
import type { HandlerOptions } from './options.js'

/** Options of `serve`. */
export interface ServeOptions extends HandlerOptions {
  /** The address to listen on. The default is 127.0.0.1, which only this machine can reach. */
  readonly host?: string
  /** The default is 8080, and 0 picks a free one. */
  readonly port?: number
}

/** A drive that is being served. */
export interface Serving {
  /** The front page, at the address that is listened on. */
  readonly url: string
  /** Stops listening, and cuts the transfers that are under way. */
  close(): Promise<void>
}

const MOST_CONNECTIONS = 1000
const LOOPBACK = /^(localhost|(::ffff:)?127(\.\d+){3}|::1|\[::1\])$/
const WRONG_HOST =
  'This server does not go by that name. Its keeper can give the name with --base-url.\n'

const CURES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another program has this port; choose another with the "port" option (--port)',
  EACCES: 'this user may not have this port; choose one above 1023 with the "port" option (--port)'
}

/**
 * Serves a drive's present files over HTTP, and resolves once it is listening. Given a store's path,
 * it follows what other processes write there.
 */
export async function serve(
  source: HashedDrive | string,
  options: ServeOptions = {}
): Promise<Serving> {
  const { host = '127.0.0.1', port = 8080, timeout = DEFAULT_CLIENT_TIMEOUT, baseUrl } = options
  if (!isCount(port) || port > 65535) throw invalidArgument('a port is a number from 0 to 65535')
  // Node would take this for every address.
  if (host === '') throw invalidArgument('the host is empty; give an address, such as 127.0.0.1')
  const { createServer } = await import('node:http')
  const handler = await createHandler(source, options)
  const server = createServer({
    headersTimeout: timeout,
    requestTimeout: timeout,
    keepAliveTimeout: Math.min(timeout, 5000),
    connectionsCheckingInterval: Math.min(timeout, 1000)
  })
  server.maxConnections = MOST_CONNECTIONS
  try {
    await once(server.listen(port, host), 'listening')
  } catch (cause) {
    await handler.close()
    const reason =
      CURES[codeOf(cause) ?? ''] ??
      `cannot be listened on (${messageOf(cause)}); give an address of this machine as the "host" option (--host)`
    throw new HashesError('IO_ERROR', reason, { path: `${host}:${port}`, cause })
  }

  const bound = server.address() as AddressInfo
  const ownNames = [host.toLowerCase(), baseUrl && new URL(baseUrl).hostname]
  const isOwn = (name: string): boolean => LOOPBACK.test(name) || ownNames.includes(name)
  server.on('error', (error) => options.onNote?.(`a connection failed (${error.message})`))
  server.on('request', (request, response) => {
    // Any site can point its own name at 127.0.0.1, and a browser would then let it read our answers.
    const name = (request.headers.host ?? 'localhost').replace(/:\d*$/, '').toLowerCase()
    if (isOwn(name) || !LOOPBACK.test(bound.address)) handler(request, response)
    else response.writeHead(421, { 'content-type': 'text/plain' }).end(WRONG_HOST)
  })

  const address = bound.address.includes(':') ? `[${bound.address}]` : bound.address
  return {
    url: `http://${address}:${bound.port}${(options.prefix ?? '').replace(/\/?$/, '/')}`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve))
      server.closeAllConnections()
      await Promise.all([closed, handler.close()])
    }
  }
}
