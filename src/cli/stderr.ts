import { fstatSync } from 'node:fs'

/** With `2>&1` and a slow reader, the text waits its turn, or it could land inside a result. */
export function writeToStderr(text: string): void {
  const mustQueue = process.stdout.writableLength > 0 && outputsAreJoined()
  process[mustQueue ? 'stdout' : 'stderr'].write(text)
}

function outputsAreJoined(): boolean {
  const out = fstatSync(1)
  const err = fstatSync(2)
  return out.ino > 0 && out.ino === err.ino && out.dev === err.dev
}
