// The reason that a server gives for a refusal. It is a stranger's text.
import { asObject, asText } from '../catalog/text/json.js'
import { KiB } from '../util/bytes.js'
import { printable } from '../util/text.js'
import type { ResponseHeaders } from './failures.js'

interface Refusal {
  readonly headers: ResponseHeaders
  readonly body: AsyncIterable<Buffer>
  readonly cutOff: () => void
}

/** A longer or slower body is not waited for. */
const BODY = { bytes: 8 * KiB, milliseconds: 2000 }
const LONGEST = 400

/** Reads the body. Nothing, if it gives no reason, or only a web page. */
export async function reasonIn(refusal: Refusal): Promise<string | undefined> {
  const { 'x-error-message': message, 'x-error-code': code } = refusal.headers
  // A body that is cut, damaged or not text leaves the status to speak for itself.
  const inBody = await shortText(refusal)
    .then(reasonInBody)
    .catch(() => undefined)
  return [code, inBody ?? message].filter(Boolean).join(': ') || undefined
}

/** One short line that is safe to show. */
export function asQuotation(text: string): string {
  const line = text.replace(/\s+/g, ' ').trim()
  return `"${printable(line.length > LONGEST ? `${line.slice(0, LONGEST)}…` : line)}"`
}

async function shortText({ body, cutOff }: Refusal): Promise<string> {
  const timer = setTimeout(cutOff, BODY.milliseconds)
  try {
    let bytes = Buffer.alloc(0)
    for await (const chunk of body) {
      bytes = Buffer.concat([bytes, chunk])
      if (bytes.length > BODY.bytes) return ''
    }
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes).trim()
  } finally {
    clearTimeout(timer)
  }
}

async function reasonInBody(text: string): Promise<string | undefined> {
  if (text.startsWith('{')) {
    const { message, error, detail } = asObject(JSON.parse(text))
    return [message, error, asObject(error).message, detail].map(asText).find(Boolean)
  }
  if (!text.startsWith('<')) return asText(text)
  // S3, where most services keep their files, refuses in XML.
  if (!text.includes('<Error>')) return undefined
  const { DomUtils, parseDocument } = await import('htmlparser2')
  const document = parseDocument(text, { xmlMode: true })
  return asText(DomUtils.textContent(DomUtils.getElementsByTagName('Message', document)))
}
