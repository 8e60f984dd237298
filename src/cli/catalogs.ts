import type { Command } from 'commander'
import type { CatalogInput } from '../catalog/catalog.js'
import { FORMAT_NAMES } from '../catalog/detect.js'
import type { CatalogOptions } from '../catalog/format.js'
import { KEY_FLAG, ORIGINALS_FLAG } from './command.js'
import type { Terminal } from './terminal.js'

export interface CatalogFlags {
  readonly format?: string
  readonly hash?: string[]
  readonly encoding?: string
  readonly pathColumn?: string
  readonly hashColumn?: string
  readonly sizeColumn?: string
  readonly sheet?: string
  readonly originals?: boolean
  readonly key?: string[]
}

export const UNLABELLED = 'the algorithm of digests that the catalog does not label'

export const ARCHIVES_FLAG = ['--archives', 'see each zip file as a folder'] as const

export function catalogFlags(command: Command): Command {
  return command
    .option('--format <name>', `instead of detecting it: ${FORMAT_NAMES.join(', ')}`)
    .option('--encoding <name>', "the catalog's text encoding, such as cp437 or shift_jis")
    .option('--path-column <name>', "a table's column of paths, by header or number")
    .option('--hash-column <name>', "a table's column of digests")
    .option('--size-column <name>', "a table's column of sizes")
    .option('--sheet <name>', "a workbook's sheet, by name or number")
    .option(...ORIGINALS_FLAG)
    .option(...KEY_FLAG)
}

export function catalogOptions(terminal: Terminal, flags: CatalogFlags): CatalogOptions {
  const { format, hash: hashes, encoding, sheet, originals, key } = flags
  const columns = { path: flags.pathColumn, hash: flags.hashColumn, size: flags.sizeColumn }
  const { note: onNote, signal } = terminal
  return { format, hashes, encoding, columns, sheet, originals, key, onNote, signal }
}

export function catalogInput(terminal: Terminal, name: string): CatalogInput {
  return name === '-' ? terminal.input : name
}
