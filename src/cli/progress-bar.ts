import type { Progress } from '../util/progress.js'
import { formatBytes } from './text.js'

const WIDTH = 20
const CLEAR_LINE = '\r\x1b[K'
/** A job that is over sooner than this shows no bar. */
const DELAY_MS = 300

/** One line at the bottom of a terminal, which gives way to whatever else is printed. */
export class ProgressBar {
  readonly #started = performance.now()
  #shown = false

  draw({ percent, filesDone, filesTotal, bytesDone, bytesPerSecond, secondsLeft }: Progress): void {
    if (performance.now() - this.#started < DELAY_MS) return
    const filled = Math.round((WIDTH * percent) / 100)
    const parts = [
      `[${'#'.repeat(filled).padEnd(WIDTH, '-')}] ${Math.floor(percent)}%`,
      `${filesDone}/${filesTotal} files`,
      formatBytes(bytesDone),
      `${formatBytes(bytesPerSecond)}/s`,
      secondsLeft === null ? '' : `${clock(Math.ceil(secondsLeft))} left`
    ]
    process.stderr.write(CLEAR_LINE + parts.join('  ').slice(0, (process.stderr.columns || 80) - 1))
    this.#shown = true
  }

  clear(): void {
    if (this.#shown) process.stderr.write(CLEAR_LINE)
    this.#shown = false
  }
}

function clock(seconds: number): string {
  const minutes = Math.floor(seconds / 60)
  return minutes >= 60
    ? `${Math.floor(minutes / 60)}h ${minutes % 60}m`
    : `${minutes}:${String(seconds % 60).padStart(2, '0')}`
}
