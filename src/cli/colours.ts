import { styleText } from 'node:util'

// prettier-ignore
const COLOURS = {
  green: [
    'ok', 'match', 'known', 'added', 'updated', 'deduped', 'written', 'reused', 'repaired', 'complete'
  ],
  yellow: [
    'changed', 'moved', 'extra', 'removed', 'pruned', 'kept', 'suspect', 'unhashed', 'unsupported', 'unchecked',
    'partial', 'behind', 'interrupted', 'unfinished'
  ],
  red: [
    'damaged', 'mismatch', 'missing', 'failed', 'lost', 'malformed', 'unavailable', 'unreachable', 'invalid'
  ]
} as const

/** As no-color.org asks, an empty NO_COLOR counts as unset. */
export function wantsColour({ isTTY }: NodeJS.WriteStream): boolean {
  return isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb'
}

/** Colours the status at the start of a line, which for an event comes after its time and command. */
export function withColour(line: string): string {
  return line.replace(/(?<=^(?: *|\d{4}-\S+ \S+ +\w+ +))[a-z]+(?= )/, (word) => {
    const names = Object.keys(COLOURS) as (keyof typeof COLOURS)[]
    const colour = names.find((name) => (COLOURS[name] as readonly string[]).includes(word))
    return colour ? styleText(colour, word, { validateStream: false }) : word
  })
}
