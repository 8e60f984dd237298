/** The start of a script that prints each blocking call on a path below its first argument, `root`. */
export const PRINT_BLOCKING_CALLS = `import fs from 'node:fs'
  import { syncBuiltinESMExports } from 'node:module'
  const root = process.argv[1]
  for (const name of Object.keys(fs).filter((name) => name.endsWith('Sync'))) {
    const call = fs[name]
    fs[name] = Object.assign((path, ...rest) => {
      if (String(path).startsWith(root)) console.log(name, path)
      return call(path, ...rest)
    }, call)
  }
  syncBuiltinESMExports()
  const hh = await import('hyperdrive-hashes')`
