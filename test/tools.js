// What some tests need of the machine.
import { spawnSync } from 'node:child_process'

export const ON_WINDOWS = process.platform === 'win32'

const fails = (command) => spawnSync('sh', ['-c', command]).status !== 0

export const lacksCommand = (name) => fails(`command -v ${name}`)

/**
 * Whether to skip a test that needs a Unix `command` to succeed. Under CI it is skipped only on
 * Windows, so elsewhere it fails.
 */
export const cannotRun = (command) => ON_WINDOWS || (!process.env.CI && fails(command))

export const lacks = (tool) => cannotRun(`command -v ${tool}`)

/** The options of a test that makes no sense on Windows, by what it needs and Windows lacks. */
export const NEEDS = Object.fromEntries(
  Object.entries({
    symlinks: 'An ordinary user may make none.',
    modes: 'Files have no owner, group or executable bit.',
    deleteOpen: 'A folder cannot be removed or renamed while a file in it is open.',
    signals: 'A process can only be killed outright.',
    anyName: 'Names are UTF-16, and many characters are refused.',
    letterCase: 'Two names cannot differ only in case.',
    shell: 'There is no sh, and none of its tools or limits.',
    specialFiles: 'There are no FIFOs, no /dev and no /proc.'
  }).map(([need, reason]) => [need, { skip: ON_WINDOWS, reason }])
)
