import ids from 'hypercore-id-encoding'

/** A drive's key lets anyone read it, so it is shortened in what is mailed or kept. */
export function withoutKeys(text: string): string {
  return text.replace(/(?<=\b(?:drives?,?|and) )[0-9a-f]{64}\b/g, shortKey)
}

export function shortKey(key: string): string {
  return `${key.slice(0, 8)}…`
}

/** Gives a function that takes one key out of a text, in either of its spellings. */
export function keyHider(key: Buffer): (text: string) => string {
  const spellings = new RegExp(`${key.toString('hex')}|${ids.encode(key)}`, 'gi')
  return (text) => text.replace(spellings, '(key)')
}

/** For a name, where nothing else looks like a key. Among other text, a sha256 does. */
export function withoutAnyKey(name: string): string {
  return name.replace(/[0-9a-f]{64}|[13-9a-km-uw-z]{52}/gi, '(key)')
}
