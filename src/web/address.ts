import { existsSync } from 'node:fs'
import { encodePath, percentDecoded } from '../catalog/paths.js'
import { invalidArgument } from '../util/errors.js'

/** Whether this is a URL or a DOI. A local path of that spelling stays a path. */
export function isAddress(input: string): boolean {
  return /^(https?:\/\/|doi:10\.)/i.test(input) && !existsSync(input)
}

/** Nothing, unless it is an http or https URL. */
export function httpUrl(text: string, base?: URL): URL | undefined {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined
  return url && /^https?:$/.test(url.protocol) ? url : undefined
}

/** A URL that the caller gave. The message leaves it out, since it may hold a password. */
export function givenUrl(text: string, what: string): URL {
  const url = httpUrl(text)
  if (url) return url
  throw invalidArgument(`${what} is not a whole http or https URL; check its spelling`)
}

/** A URL for messages, without the password or signed query that it may have. */
export function shown({ origin, pathname, searchParams }: URL): string {
  const id = searchParams.get('persistentId')
  return `${origin}${percentDecoded(pathname)}${id ? `?persistentId=${id}` : ''}`
}

/** The last part of a URL's path, which is empty for a folder. */
export function fileNameOf({ pathname }: URL): string {
  return percentDecoded(pathname).replace(/^.*[\\/]/s, '')
}

/** The URL of `path`, from the folder that `url` is in. */
export function beside(url: URL, path: string): URL {
  return new URL(`./${encodePath(path)}`, url)
}
