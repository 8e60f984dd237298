import { HashesError, messageOf } from '../../util/errors.js'
import { assertNesting, assertRecordLength, catalogError } from '../limits.js'
import type { TextInput } from './lines.js'

export interface XmlElement {
  /** As written, with any namespace prefix. */
  readonly name: string
  readonly attributes: Readonly<Record<string, string | undefined>>
  readonly parent: XmlElement | undefined
  readonly children: XmlElement[]
  readonly line: number
  text: string
}

/** The name of the root element, if the text starts as XML does. */
export function rootElement(head: string): string | undefined {
  const prolog = /\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^[>]*(?:\[.*?\]\s*)?>/isy
  let start = 0
  while (prolog.test(head)) start = prolog.lastIndex
  return /^<([\w:.-]+)/.exec(head.slice(start, start + 100))?.[1]
}

export function localName({ name }: Pick<XmlElement, 'name'>): string {
  return name.slice(name.indexOf(':') + 1)
}

/** The children that have exactly this name, prefix included. */
export function childrenNamed(element: XmlElement, name: string): XmlElement[] {
  return element.children.filter((child) => child.name === name)
}

/** Whether the root element has this name, under any prefix. */
export function isRoot(head: string, name: string): boolean {
  return localName({ name: rootElement(head) ?? '' }) === name
}

/** The children that have this name, under any prefix. */
export function childrenCalled(element: XmlElement, name: string): XmlElement[] {
  return element.children.filter((child) => localName(child) === name)
}

export function childText(element: XmlElement, name: string): string | undefined {
  return element.children.find((child) => localName(child) === name)?.text
}

/**
 * Streams the elements that `wanted` picks, each with all that is in it. The parser knows only
 * XML's five entities and never opens a DTD. For the limit between records, those that `counts`
 * picks are records too.
 */
export async function* readElements(
  { text, name }: TextInput,
  wanted: (element: XmlElement) => boolean,
  counts?: (element: XmlElement) => boolean
): AsyncGenerator<XmlElement[]> {
  const { SaxesParser } = await import('saxes')
  const parser = new SaxesParser()
  let found: XmlElement[] = []
  let current: XmlElement | undefined
  let picked: XmlElement | undefined
  let depth = 0
  let blankLines = 0
  let sinceRecord = 0
  let started = false

  parser.on('opentag', ({ name: tag, attributes }) => {
    assertNesting(name, ++depth)
    const line = parser.line + blankLines
    const element = { name: tag, attributes, parent: current, children: [], line, text: '' }
    if (picked) current!.children.push(element)
    else if (wanted(element)) picked = element
    current = element
  })
  function onText(text: string): void {
    if (picked) current!.text += text
  }
  parser.on('text', onText)
  parser.on('cdata', onText)
  parser.on('closetag', () => {
    if (current === picked) {
      found.push(picked!)
      picked = undefined
    } else if (!picked && counts?.(current!)) sinceRecord = 0
    current = current!.parent
    depth--
  })

  function feed(chunk: string | null): void {
    try {
      parser.write(chunk)
    } catch (error) {
      if (error instanceof HashesError) throw error
      const cause = messageOf(error).replace(/^\d+:\d+: |\.$/g, '')
      const where = `line ${parser.line + blankLines}`
      throw catalogError(name, `${where}: the XML is damaged (${cause}); get it again`, error)
    }
  }

  for await (const whole of text) {
    // XML allows nothing before its declaration, but editors and signatures leave blank lines.
    const chunk: string = started ? whole : whole.trimStart()
    if (!started) blankLines += whole.slice(0, whole.length - chunk.length).split('\n').length - 1
    started ||= chunk !== ''
    feed(chunk)
    sinceRecord = found.length > 0 ? 0 : sinceRecord + whole.length
    assertRecordLength(name, sinceRecord)
    yield found
    found = []
  }
  feed(null)
}
