/** The latest time that a Date can hold, in the year 275,760. */
const LATEST = 8.64e15
/** The steps in which disks keep times, in milliseconds: exFAT, many shares, and FAT. */
const STEPS = [10, 1000, 2000]

/** Whole milliseconds. `utimes` can store a time up to a microsecond short of what it was given. */
export function wholeMilliseconds(mtimeMs: number): number {
  return Math.floor(mtimeMs + 0.002)
}

/** Undefined for a time that cannot be stored. A Stat has no room for one before 1970. */
export function mtimeOf({ mtimeMs }: { readonly mtimeMs: number }): number | undefined {
  return mtimeMs >= 0 && mtimeMs <= LATEST ? wholeMilliseconds(mtimeMs) : undefined
}

/** Whether two mtimes are equal, or one is the other as a disk or a copying program has rounded it, up or down. */
export function mayBeSameTime(a: number | undefined, b: number | undefined): boolean {
  if (a === undefined || b === undefined) return false
  return (
    Math.abs(a - b) <= 1 ||
    STEPS.some((step) => Math.abs(a - b) < step && (a % step === 0 || b % step === 0))
  )
}
