import { HashesError } from '../util/errors.js'

/** Options of `createHandler`. */
export interface HandlerOptions {
  /** The path that it is mounted under, such as `/archive`. Under Express, the default is the mount path. */
  readonly prefix?: string
  /** The front page's URL as visitors know it, for a Metalink and the command on a folder's page. The default follows each request. */
  readonly baseUrl?: string
  /** The heading of the pages. The default is "Collection". */
  readonly title?: string
  /** Plain text for the front page: who keeps the collection, its terms, and whom to write to. */
  readonly about?: string
  /** For how many milliseconds a client may take nothing before it is cut off. The default is 60,000. */
  readonly timeout?: number
  /** With `false`, a store that is given by its path is never written to, however far behind its index is. */
  readonly index?: boolean
  /** Told once of each file that is found damaged, and so is not served, and of a store that has gone. */
  readonly onDamage?: (error: HashesError) => void
  /** Told of anything else that is worth knowing. */
  readonly onNote?: (note: string) => void
}
