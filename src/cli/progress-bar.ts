import type { Activity, Progress } from '../util/progress.js'
import { formatBytes, plural } from './text.js'

const WIDTH = 20
const CLEAR_LINE = '\r\x1b[K'
/** A job that is over sooner than this shows no bar. */
const DELAY_MS = 300

/** Work that reports nothing for this long gets a clock instead. */
const SILENCE_MS = 1000

/** One line at the bottom of a terminal, which gives way to whatever else is printed. */
export class ProgressBar {
  readonly #started = performance.now()
  readonly #clock = setInterval(() => this.#tick(), SILENCE_MS / 4).unref()
  #changed = this.#started
  #shown = false

  readonly draw = (progress: Progress): void => {
    const { percent, filesDone, filesTotal, bytesDone, bytesPerSecond, secondsLeft } = progress
    this.#show([
      gauge(percent),
      `${filesDone}/${filesTotal} files`,
      formatBytes(bytesDone),
      `${formatBytes(bytesPerSecond)}/s`,
      secondsLeft === null ? '' : `${clock(Math.ceil(secondsLeft))} left`
    ])
  }

  readonly drawActivity = ({ name, done, total }: Activity): void => {
    this.#show([name, total ? gauge((100 * done) / total) : plural(done, 'file'), this.#elapsed()])
  }

  clear(): void {
    if (this.#shown) process.stderr.write(CLEAR_LINE)
    this.#shown = false
    this.#changed = performance.now()
  }

  /** From now on, silence is not work. */
  stopClock(): void {
    clearInterval(this.#clock)
    this.clear()
  }

  #tick(): void {
    if (performance.now() - this.#changed >= SILENCE_MS) this.#show(['working', this.#elapsed()])
  }

  #elapsed(): string {
    return clock(Math.floor((performance.now() - this.#started) / 1000))
  }

  #show(parts: string[]): void {
    if (performance.now() - this.#started < DELAY_MS) return
    process.stderr.write(CLEAR_LINE + parts.join('  ').slice(0, (process.stderr.columns || 80) - 1))
    this.#shown = true
    this.#changed = performance.now()
  }
}

function gauge(percent: number): string {
  return `[${'#'.repeat(Math.round((WIDTH * percent) / 100)).padEnd(WIDTH, '-')}] ${Math.floor(percent)}%`
}

function clock(seconds: number): string {
  const minutes = Math.floor(seconds / 60)
  return minutes >= 60
    ? `${Math.floor(minutes / 60)}h ${minutes % 60}m`
    : `${minutes}:${String(seconds % 60).padStart(2, '0')}`
}
