// Control characters move the cursor or start commands, and the others here reorder the line.
export const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu

const escape = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`

/** The text with its control characters escaped, so that it is safe to show on a terminal or a page. */
export function printable(text: string): string {
  if (text.search(UNSAFE) < 0) return text
  return text.replace(UNSAFE, (character) =>
    character < ' ' ? JSON.stringify(character).slice(1, -1) : escape(character)
  )
}

/** The same, with only the escapes that are valid inside JSON's strings. */
export function escapeUnsafe(json: string): string {
  return json.replace(UNSAFE, escape)
}

/** What may be a mistyped URL, without the password, or the token in a query, that it may have. */
export function withoutSecrets(address: string): string {
  return address.replace(/^(\w+:\/\/)?.*@/s, '$1').replace(/\?.*/s, '')
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB']
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10))
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`
}
