import { HashesError, messageOf } from '../../util/errors.js'
import { assertNesting, assertRecordLength, catalogError } from '../limits.js'
import type { TextInput } from './lines.js'

export type JsonObject = Readonly<Record<string, unknown>>

export function asObject(value: unknown): JsonObject {
  return typeof value === 'object' && value !== null ? (value as JsonObject) : {}
}

export function asText(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined
}

export function isJsonWith(head: string, key: RegExp): boolean {
  return /^\s*[[{]/.test(head) && key.test(head)
}

/** Streams the objects at `paths` through `toRow`, which may leave one out by returning nothing. */
export function readJson<Row>(
  input: TextInput,
  paths: string[],
  toRow: (item: JsonObject) => Row | Row[] | undefined
): AsyncGenerator<Row[], void> {
  return readValues(input, paths, (value) => toRow(asObject(value)))
}

/** Streams what `take` makes of the values at `paths`. `keys` lead from the top to the value. */
export async function* readValues<T>(
  { text, name }: TextInput,
  paths: string[],
  take: (value: unknown, keys: readonly (string | number | undefined)[]) => T | T[] | undefined
): AsyncGenerator<T[], void> {
  const { JSONParser, TokenType } = await import('@streamparser/json')
  // The empty separator allows documents one after another, such as the pages of an answer.
  const parser = new JSONParser({ paths, keepStack: false, separator: '' })
  let rows: T[] = []
  let depth = 0
  let sinceRecord = 0

  parser.onToken = ({ token }) => {
    if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET)
      assertNesting(name, ++depth)
    if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) depth--
  }
  parser.onValue = ({ value, key, stack }) => {
    const made = take(value, [...stack.slice(1).map((level) => level.key), key])
    if (Array.isArray(made)) for (const row of made) rows.push(row)
    else if (made) rows.push(made)
  }

  function attempt(step: () => void): void {
    try {
      step()
    } catch (error) {
      if (error instanceof HashesError) throw error
      throw catalogError(name, `the JSON is damaged (${messageOf(error)}); get it again`, error)
    }
  }

  for await (const chunk of text) {
    attempt(() => parser.write(chunk))
    sinceRecord = rows.length > 0 ? 0 : sinceRecord + chunk.length
    assertRecordLength(name, sinceRecord)
    yield rows
    rows = []
  }
  if (depth !== 0) throw catalogError(name, 'the JSON is cut short; get it again')
  attempt(() => parser.end())
}
