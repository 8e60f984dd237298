// The external tools that some tests need.
import { spawnSync } from 'node:child_process'

/** Whether to skip a test that needs `command` to succeed. Under CI none is skipped, so it fails. */
export const cannotRun = (command) =>
  !process.env.CI && spawnSync('sh', ['-c', command]).status !== 0

export const lacks = (tool) => cannotRun(`command -v ${tool}`)
