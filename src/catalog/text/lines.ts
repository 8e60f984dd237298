import { LIMITS, lineTooLong } from '../limits.js'

/** Text in chunks, and what to call it in messages. */
export interface TextInput {
  readonly name: string
  readonly text: AsyncIterable<string>
}

/** A lone CR ends a line only in text that has no LF, since a file's name may hold one. */
export function lineEndOf(head: string): string {
  if (isNulEnded(head)) return '\0'
  return head.includes('\n') || !head.includes('\r') ? '\n' : '\r'
}

/** Whether this is what `sha256sum -z` writes, and not binary data or a list with a hole in it. */
export function isNulEnded(head: string): boolean {
  if (!head.includes('\0')) return false
  const rows = head.split('\0')
  const rest = rows.pop()!
  const isOneRow = (row: string): boolean =>
    /[0-9a-f]{8}/i.test(row) && !/\n\\?[0-9a-f]{32,128} |= [0-9a-f]{32,128}\r?\n/i.test(row)
  return (rest.trim() === '' || head.length >= LIMITS.head) && rows.every(isOneRow)
}

/** A line without its CR, or the byte-order mark that joining files leaves in the middle. */
export function bareLine(line: string): string {
  let end = line.length
  while (line[end - 1] === '\r') end--
  return line.slice(line[0] === '\ufeff' ? 1 : 0, end)
}

export async function* splitLines(
  text: AsyncIterable<string>,
  name: string,
  lineEnd: string | RegExp
): AsyncGenerator<string[]> {
  let rest = ''
  let count = 0
  // Where NUL ends the lines, a CR is a part of the name.
  const tidy = lineEnd === '\0' ? (line: string) => line : bareLine
  for await (const chunk of text) {
    const lines = (rest + chunk).split(lineEnd)
    if (lines[0]!.length > LIMITS.line) throw lineTooLong(name, count + 1)
    rest = lines.pop()!
    count += lines.length
    if (lines.length > 0) yield lines.map(tidy)
  }
  if (rest) yield [bareLine(rest)]
}

/** Takes a catalog's lines in turn and adds its rows to `rows`. */
export interface LineParser<Row> {
  line(text: string, number: number, rows: Row[]): void
  end?(rows: Row[]): void
}

export async function* parseLines<Row>(
  { text, name, head }: TextInput & { head: string },
  parser: LineParser<Row>
): AsyncGenerator<Row[]> {
  let number = 0
  for await (const lines of splitLines(text, name, lineEndOf(head))) {
    const rows: Row[] = []
    for (const line of lines) parser.line(line, ++number, rows)
    yield rows
  }
  const rows: Row[] = []
  parser.end?.(rows)
  yield rows
}
