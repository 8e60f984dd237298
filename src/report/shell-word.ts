import { IS_WINDOWS } from '../local/platform/paths.js'

/** A word that is safe to paste into a shell. */
export function shellWord(text: string): string {
  if (/^[\w./][\w./-]*$/.test(text)) return text
  // cmd.exe knows only double quotes. Within them, it and PowerShell still expand some characters.
  if (!IS_WINDOWS) return `'${text.replaceAll("'", `'\\''`)}'`
  return /["%!$`“-„]|\\$/.test(text) ? '<its path>' : `"${text}"`
}
