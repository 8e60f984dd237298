import { httpUrl } from './address.js'
import type { Answer } from './client.js'

export interface HeaderLink {
  readonly url: URL
  readonly parameter: (name: string) => string | undefined
}

/** The links of one relation in an answer's `Link` header: RFC 8288. */
export function linksOf(answer: Answer, relation: string): HeaderLink[] {
  const links = [...(answer.headers.link ?? '').matchAll(/<([^>]*)>([^<]*)/g)]
  return links.flatMap(([, target, parameters]) => {
    const parameter = (name: string): string | undefined =>
      new RegExp(`; *${name}="?([^";,]*)`, 'i').exec(parameters!)?.[1]
    const url = httpUrl(target!, answer.url)
    return url && parameter('rel') === relation ? { url, parameter } : []
  })
}
