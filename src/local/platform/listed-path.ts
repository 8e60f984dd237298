// A disk that ignores case opens a file by many paths. Only one is spelled as its folders list it.
import { existsSync, readdirSync, realpathSync } from 'node:fs'
import { parse } from 'node:path'
import { withoutCase } from './names.js'
import { IS_WINDOWS } from './paths.js'

/** The same path, with each name in the case that the disk has it in. */
export function listedPath(path: string): string {
  const { root } = parse(path)
  const parts = path.slice(root.length).split(IS_WINDOWS ? /([\\/])/ : /(\/)/)
  return parts.reduce((above, part, at) => above + (at % 2 ? part : listedName(above, part)), root)
}

/** The one path of a file: absolute, without symlinks, and in the disk's own case. */
export function realListedPath(path: string): string {
  return listedPath(realpathSync.native(path))
}

function listedName(folder: string, name: string): string {
  const other = name === name.toLowerCase() ? name.toUpperCase() : name.toLowerCase()
  // Most disks tell case apart, and are spared the listing.
  if (other === name || !existsSync(folder + other) || !existsSync(folder + name)) return name
  try {
    const names = readdirSync(folder || '.')
    if (names.includes(name)) return name
    const alike = names.filter((listed) => withoutCase(listed) === withoutCase(name))
    return alike.length === 1 ? alike[0]! : name
  } catch {
    // A folder may be entered and not listed.
    return name
  }
}
