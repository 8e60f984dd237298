// Imitations of sites, on 127.0.0.1.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createSecureServer } from 'node:https'
import { download } from '../../dist/index.js'
import { all, contents, folder, md5 } from '../helpers.js'

for (const name of Object.keys(process.env))
  if (/_proxy$|^(HYPERDRIVE_HASHES_HEADER|HF_ENDPOINT)$/i.test(name)) delete process.env[name]

/** `answer` gets the request, the response, the decoded path and the query. `seen` lists the requests. */
export async function site(t, answer, tls) {
  const seen = []
  function handle(request, response) {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1')
    const { method, headers, url } = request
    const path = decodeURIComponent(pathname)
    seen.push({ method, path, url, headers, at: Date.now() })
    answer(request, response, path, searchParams)
  }
  const server = tls ? createSecureServer(tls, handle) : createServer(handle)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => void server.close().closeAllConnections())
  return { origin: `http${tls ? 's' : ''}://127.0.0.1:${server.address().port}`, seen, server }
}

/** Writes the head for `bytes`, honouring Range and If-Range, and gives the body that is due. */
export function begin({ headers: asked }, response, content, headers) {
  const bytes = Buffer.from(content)
  const etag = `"${md5(bytes)}"`
  const from = (asked['if-range'] ?? etag) === etag && /^bytes=(\d+)-$/.exec(asked.range)?.[1]
  if (from && from >= bytes.length) return (response.writeHead(416), Buffer.alloc(0))
  const body = bytes.subarray(from || 0)
  const range = from && { 'content-range': `bytes ${from}-${bytes.length - 1}/${bytes.length}` }
  response.writeHead(from ? 206 : 200, {
    etag,
    'content-length': body.length,
    ...range,
    ...headers
  })
  return body
}

export const send = (request, response, content, headers) =>
  response.end(begin(request, response, content, headers))

export const status = (code, headers) => (_, response) => response.writeHead(code, headers).end()
export const redirect = (location, code = 302) => status(code, { location })
export const refusal = (code, body, headers) => (_, response) =>
  response.writeHead(code, headers).end(body.length === undefined ? JSON.stringify(body) : body)
export const page = (request, response) =>
  send(request, response, '<!DOCTYPE html><p>Sign in', { 'content-type': 'text/html' })

/** A site of fixed paths. Each is text, bytes, a value to send as JSON, or a function that answers. */
export function pages(t, byPath, tls) {
  function answer(request, response, path, query) {
    const found = byPath[path] ?? status(404)
    if (typeof found === 'function') return found(request, response, path, query)
    const isContent = typeof found === 'string' || Buffer.isBuffer(found)
    send(request, response, isContent ? found : JSON.stringify(found))
  }
  return site(t, answer, tls)
}

/** Downloads into a new folder, or into `out`. `brief` has each status, or a failure's code, by path. */
export async function downloaded(t, address, { out = folder(t), ...options } = {}) {
  const notes = []
  const results = await all(
    download(address, out, { onNote: (note) => notes.push(note), ...options })
  )
  const brief = Object.fromEntries(
    results.map(({ path, status, error }) => [path, error?.code ?? status])
  )
  return { results, brief, notes, out, files: contents(out) }
}

export function metalink(files) {
  const file = ([name, { content, urls, size = content.length }]) =>
    `<file name="${name}"><size>${size}</size><hash type="md5">${md5(content)}</hash>${urls.map((url) => `<url>${url}</url>`).join('')}</file>`
  return `<metalink xmlns="urn:ietf:params:xml:ns:metalink">${Object.entries(files).map(file).join('')}</metalink>`
}
