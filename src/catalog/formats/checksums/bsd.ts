// Lines that name their algorithm: BSD tags, OpenSSL's variant of them, and `SHA256: …`.
import { unescapeName } from '../../../hash/encodings/checksum-lines.js'
import { isAlgorithm } from '../../unsupported.js'

export interface TaggedLine {
  /** An algorithm, which may be one that we lack, or `SIZE` as in a ports tree's distinfo. */
  readonly tag: string
  readonly path: string
  readonly value: string
}

const TAGGED = /^[ \t]*(\\?)([A-Za-z][\w/-]*) *\((.*)\) ?= ?(\S*)[ \t]*$/s
const LABELLED = /^[ \t]*([\w-]+)(?: (?:checksum|hash|sum))?(?: ?[:=] *| +)([0-9a-f]{8,})[ \t]*$/i

export function parseTaggedLine(line: string): TaggedLine | undefined {
  const [, escaped, tag, path, value] = TAGGED.exec(line) ?? []
  if (tag && (isAlgorithm(tag) || tag === 'SIZE' || /^[\w+/]{16,}=*$/.test(value!))) {
    const name = escaped ? unescapeName(path!) : path!
    return { tag, path: name === 'stdin' || name === '-' ? '' : name, value: value! }
  }
  const [, label, digest] = LABELLED.exec(line) ?? []
  return label && isAlgorithm(label) ? { tag: label, path: '', value: digest! } : undefined
}
