// What some tests need of the machine.
import { spawnSync } from 'node:child_process'

export const ON_WINDOWS = process.platform === 'win32'

/** The unit of timeouts. It is longer on Windows, since under Wine a process takes seconds to start. */
export const PATIENCE = ON_WINDOWS ? 300_000 : 60_000

const fails = (command) => spawnSync('sh', ['-c', command]).status !== 0

export const lacksCommand = (name) => fails(`command -v ${name}`)

/**
 * Whether to skip a test that needs a Unix `command` to succeed. Under CI it is skipped only on
 * Windows, so elsewhere it fails.
 */
export const cannotRun = (command) => ON_WINDOWS || (!process.env.CI && fails(command))

export const lacks = (tool) => cannotRun(`command -v ${tool}`)

/** What Windows lacks, and why. A test leaves out the part that needs it. */
export const HAS = {
  /** An ordinary user may make none. */
  symlinks: !ON_WINDOWS,
  /** Files have no owner, group or executable bit. */
  modes: !ON_WINDOWS,
  /** A folder cannot be removed or renamed while a file in it is open. */
  deleteOpen: !ON_WINDOWS,
  /** A process can only be killed outright. */
  signals: !ON_WINDOWS,
  /** Names are UTF-16, many characters are refused, and case is ignored. */
  anyName: !ON_WINDOWS,
  /** Node 20 reads a time before 1970 as one that is 2^32 seconds later. */
  oldTimes: !ON_WINDOWS,
  /** There is no sh, and none of its tools or limits. */
  shell: !ON_WINDOWS,
  /** macOS too lacks /proc, /dev/full and util-linux. */
  linux: process.platform === 'linux'
}

/** The options of a test that makes no sense without one of those. */
export const NEEDS = Object.fromEntries(
  Object.entries(HAS).map(([need, has]) => [need, { skip: !has }])
)

/** Whether a file can have this path. Windows refuses some characters, and a final dot or space. */
// eslint-disable-next-line no-control-regex
export const canName = (path) => HAS.anyName || !/[\x00-\x1f"*:<>?\\|]|[. ](\/|$)/.test(path)
