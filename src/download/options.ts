import type { CatalogOptions } from '../catalog/format.js'
import type { TaskOptions } from '../util/progress.js'
import type { WebOptions } from '../web/options.js'

/** The options that `download` and `importAddress` share. */
export interface AddressOptions
  extends WebOptions, TaskOptions, Omit<CatalogOptions, 'hashes' | 'name'> {
  /** The digest of a single file, as hex or in any other spelling that `findByHash` takes. Of several, all must match. */
  readonly expect?: string | readonly string[]
  /** The address is that of a list. Take the files that it names, which lie beside it. */
  readonly catalog?: boolean
  /** Take only the files that match one of these .gitignore patterns. */
  readonly include?: readonly string[]
  /** Leave out the files that match one of these. */
  readonly exclude?: readonly string[]
  /** How many files to take at a time. The default is 4. */
  readonly jobs?: number
  /** The most bytes a second, for all files together. */
  readonly limitRate?: number
  /** Give the results that would come if all went well, and download no file. */
  readonly dryRun?: boolean
}
