// A disk that ignores case opens a file by many paths. Only one is spelled as its folders list it.
import { readdir, realpath } from 'node:fs/promises'
import { parse } from 'node:path'
import { withoutCase } from './names.js'
import { exists } from './operations.js'
import { IS_WINDOWS } from './paths.js'

/** The same path, with each name in the case that the disk has it in. */
export async function listedPath(path: string): Promise<string> {
  const { root } = parse(path)
  const parts = path.slice(root.length).split(IS_WINDOWS ? /([\\/])/ : /(\/)/)
  let listed = root
  for (const [at, part] of parts.entries()) listed += at % 2 ? part : await listedName(listed, part)
  return listed
}

/** The one path of a file: absolute, without symlinks, and in the disk's own case. */
export async function realListedPath(path: string): Promise<string> {
  return listedPath(await realpath(path))
}

async function listedName(folder: string, name: string): Promise<string> {
  const other = name === name.toLowerCase() ? name.toUpperCase() : name.toLowerCase()
  // Most disks tell case apart, and are spared the listing.
  if (other === name || !(await exists(folder + other)) || !(await exists(folder + name)))
    return name
  try {
    const names = await readdir(folder || '.')
    if (names.includes(name)) return name
    const alike = names.filter((listed) => withoutCase(listed) === withoutCase(name))
    return alike.length === 1 ? alike[0]! : name
  } catch {
    // A folder may be entered and not listed.
    return name
  }
}
