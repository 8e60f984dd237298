// Writing bag-info.txt: RFC 8493, section 2.2.2.
import { invalidArgument } from '../util/errors.js'

export type Field = readonly [name: string, value: string]

const isNamed = (name: string, [other]: Field): boolean =>
  name.toLowerCase() === other.toLowerCase()

export function fieldsIn(lines: string | readonly string[] = []): Field[] {
  return [lines].flat().map((line) => {
    const [, name = '', value = ''] = /^([^:\p{Cc}]+):(.*)$/su.exec(line) ?? []
    const field = [name.trim(), value.trim()] as const
    if (field[0] === '')
      throw invalidArgument(
        `"${line}" is no field of a bag; write "info" (--info) as 'Name: value'`
      )
    if (isNamed('Payload-Oxum', field))
      throw invalidArgument(
        'Payload-Oxum is counted from the files; leave it out of "info" (--info)'
      )
    return field
  })
}

/** A field of the keeper's takes the place of ours of that name. */
export function infoLines(fields: readonly Field[], oxum: string): string[] {
  const own: Field[] = [
    ['Bag-Software-Agent', 'hyperdrive-hashes'],
    ['Bagging-Date', new Date().toISOString().slice(0, 10)],
    ['Payload-Oxum', oxum]
  ]
  const all = [...fields, ...own.filter(([name]) => !fields.some((field) => isNamed(name, field)))]
  // An indented line goes on with the value, so no value can start a field of its own.
  return all.map(
    ([name, value]) => `${name}: ${value.replace(/\s*[\r\n\v\f\x85\u2028\u2029]\s*/g, '\n  ')}\n`
  )
}
