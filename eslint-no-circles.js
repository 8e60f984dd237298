// Refuses imports that run in a circle. The usual rule, import/no-cycle, passes over imports of types.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, relative, resolve } from 'node:path'
import ts from 'typescript'

const known = new Map()

function importsOf(file) {
  if (!known.has(file)) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'))
    const own = importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    const paths = own.map(({ fileName }) => resolve(dirname(file), fileName.replace(/js$/, 'ts')))
    known.set(file, paths.filter(existsSync))
  }
  return known.get(file)
}

/** The files on a way from `file` to `goal`, if there is one. */
function wayTo(goal, file, seen = new Set()) {
  for (const next of importsOf(file)) {
    if (next === goal) return [next]
    const rest = !seen.has(next) && wayTo(goal, next, seen.add(next))
    if (rest) return [next, ...rest]
  }
}

export default {
  create: ({ filename, cwd, report }) => ({
    Program(node) {
      const way = wayTo(filename, filename)?.map((file) => relative(cwd, file))
      if (way) report({ node, message: `imports run in a circle: ${way.join(' -> ')}` })
    }
  })
}
