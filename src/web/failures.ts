// Why a request failed, in words that name the cure.
import { codeOf, HashesError, messageOf, type ErrorCode } from '../util/errors.js'
import { shown } from './address.js'

export type ResponseHeaders = Readonly<Record<string, string | undefined>>

interface Circumstances {
  /** Whether another try may go better. */
  readonly isTransient?: boolean
  /** Set if the server answered. */
  readonly httpStatus?: number
  /** The server's own reason, ready to be shown. */
  readonly said?: string
  readonly cause?: unknown
}

export class WebError extends HashesError {
  readonly isTransient: boolean
  readonly httpStatus: number | undefined
  readonly said: string | undefined

  constructor(code: ErrorCode, reason: string, url: URL, details: Circumstances = {}) {
    const { said, cause } = details
    super(code, said ? `${reason}; the server says ${said}` : reason, { path: shown(url), cause })
    this.said = said
    this.isTransient = details.isTransient ?? false
    this.httpStatus = details.httpStatus
  }
}

export function isTransient(error: unknown): error is WebError {
  return error instanceof WebError && error.isTransient
}

/** Whether the server answered, and would give the same answer again. */
export function isRefusal(error: unknown): error is WebError {
  return error instanceof WebError && error.httpStatus !== undefined && !error.isTransient
}

export const SIGN_IN =
  'if you have access, give a token or cookie with the "headers" option (--header)'
const CHALLENGE =
  'the site answered with a bot challenge; try again later, or download it with a browser and run check'
const GUESTBOOK = 'its guestbook must be filled in first; download it with a browser, and run check'
/** From 520 on, a CDN says that it could not reach the server. Its 526 is a bad certificate. */
const BUSY = [408, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524, 525, 527, 529, 530]

function isChallenge(status: number, headers: ResponseHeaders): boolean {
  return status === 202 || Boolean(headers['cf-mitigated'] ?? headers['x-amzn-waf-action'])
}

export function hasContent(status: number, headers: ResponseHeaders): boolean {
  return [200, 203, 206].includes(status) && !isChallenge(status, headers)
}

/** Whether we have made too many requests. GitHub says so with a 403 too. */
export function isLimited(status: number, headers: ResponseHeaders): boolean {
  return status === 429 || (status === 403 && headers['x-ratelimit-remaining'] === '0')
}

/** For an answer that lacks the content. */
export function statusError(
  url: URL,
  httpStatus: number,
  headers: ResponseHeaders,
  said?: string
): WebError {
  const error = (code: ErrorCode, reason: string, isTransient = false): WebError =>
    new WebError(code, `${reason} (HTTP ${httpStatus})`, url, { httpStatus, isTransient, said })
  if (isChallenge(httpStatus, headers)) return error('ACCESS_DENIED', CHALLENGE)
  if (BUSY.includes(httpStatus) || isLimited(httpStatus, headers))
    return error('NETWORK_ERROR', 'the server is busy or failing; run this again later', true)
  if (/guestbook/i.test(said ?? '') && httpStatus === 400) return error('ACCESS_DENIED', GUESTBOOK)
  if ([401, 403, 451].includes(httpStatus))
    return error('ACCESS_DENIED', `access is restricted; ${SIGN_IN}`)
  if (httpStatus === 404)
    return error('NOT_FOUND', 'there is no such record or file; check the address')
  if (httpStatus === 410) return error('NOT_FOUND', 'it has been withdrawn; ask the publisher')
  return error(
    'NETWORK_ERROR',
    `the server refused the request${said ? '' : '; check the address'}`
  )
}

/** For a pause that is too long to wait out. */
export function pauseError(url: URL, milliseconds: number, said?: string): WebError {
  const reason = `the server is busy, and asks us to wait ${Math.ceil(milliseconds / 60_000)} minutes; run this again then`
  return new WebError('NETWORK_ERROR', reason, url, { said })
}

/** Whether an answer is a web page, by its type or by the start of its body. */
export function isWebPage(headers: ResponseHeaders, body?: Buffer): boolean {
  const start = body?.toString('utf8', 0, 512) ?? ''
  return (
    /^(text\/html|application\/xhtml)/i.test(headers['content-type'] ?? '') ||
    /^\s*(<!doctype html|<html)/i.test(start)
  )
}

export function webPageError(url: URL, wanted: 'file' | 'record'): WebError {
  const reason = `the server sent a web page in place of the ${wanted}, perhaps a sign-in page or a bot challenge; check the address, and ${SIGN_IN}`
  return new WebError('ACCESS_DENIED', reason, url, { httpStatus: 200 })
}

export function privateHostError(url: URL): WebError {
  const reason =
    'is on a private network, where a public site may not send us; if you trust it, download it by its own address'
  return new WebError('ACCESS_DENIED', reason, url)
}

export function cutError(url: URL, cause?: unknown): WebError {
  const reason = 'the connection was cut; run this again to go on from there'
  return new WebError('NETWORK_ERROR', reason, url, { isTransient: true, cause })
}

/** For a 206 that cannot be made whole. */
export function partialError(url: URL): WebError {
  return new WebError('NETWORK_ERROR', 'the server sent only a part of it; tell its keeper', url)
}

const NO_NETWORK = 'check the address, the network and the proxy variables'

/** For a request that got no answer, or only part of one. */
export function networkError(url: URL, cause: unknown, hasAnswered: boolean): WebError {
  const inner: unknown = cause instanceof AggregateError ? cause.errors[0] : cause
  const code = codeOf(inner) ?? ''
  const error = (reason: string, isTransient: boolean): WebError =>
    new WebError('NETWORK_ERROR', reason, url, { isTransient, cause })

  const [, proxyStatus] =
    /^Proxy (?:response \((\d+)\)|Authentication)/.exec(messageOf(inner)) ?? []
  if (messageOf(inner).startsWith('Proxy ')) {
    const status = Number(proxyStatus ?? 407)
    const reason = `the proxy refused the request (HTTP ${status}); check the proxy variables`
    return error(reason, BUSY.includes(status))
  }
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY|PRX_TLS/.test(code)) {
    const cure = 'check the clock, or name the certificate of its issuer in NODE_EXTRA_CA_CERTS'
    return error(`the site's certificate is not trusted (${messageOf(inner)}); ${cure}`, false)
  }
  if (/^ERR_(SSL|TLS)|^EPROTO$/.test(code))
    return error(`no secure connection could be made (${code}); check the address`, false)
  // A host that has never answered is most likely mistyped or out of reach, and waiting won't help.
  if (/^(ENOTFOUND|EAI_)/.test(code))
    return error(`the host was not found (${code}); ${NO_NETWORK}`, hasAnswered)
  if (/^(ECONNREFUSED|E(NET|HOST)(UNREACH|DOWN)|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT)$/.test(code))
    return error(`could not connect (${code}); ${NO_NETWORK}`, hasAnswered)
  if (/TIMEOUT|TIMEDOUT/.test(code)) {
    const reason =
      'the server went silent; run this again, or wait longer with the "timeout" option (--timeout)'
    return new WebError('REQUEST_TIMEOUT', reason, url, { isTransient: true, cause })
  }
  if (/^(ECONN|EPIPE|UND_ERR_(SOCKET|RES_CONTENT_LENGTH|PRX))/.test(code))
    return cutError(url, cause)
  return error(`the request failed (${messageOf(inner)}); ${NO_NETWORK}`, true)
}
