import { getAlgorithm } from '../algorithms.js'

// GNU coreutils marks a line whose name holds an escape with a leading backslash.
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r' }
const UNESCAPES: Readonly<Record<string, string>> = { '\\': '\\', n: '\n', r: '\r' }

function line(path: string, format: (name: string) => string): string {
  const name = path.replace(/[\\\n\r]/g, (character) => ESCAPES[character]!)
  return `${name === path ? '' : '\\'}${format(name)}\n`
}

export function gnuLine(path: string, digest: string): string {
  return line(path, (name) => `${digest}  ${name}`)
}

export function bsdLine(path: string, algorithm: string, digest: string): string {
  return line(path, (name) => `${getAlgorithm(algorithm).tag} (${name}) = ${digest}`)
}

export function unescapeName(name: string): string {
  return name.replace(/\\([\\nr])/g, (_, letter: string) => UNESCAPES[letter]!)
}
