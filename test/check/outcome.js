import test from 'brittle'
import { check } from '../../dist/index.js'
import { all, folder, setup } from '../helpers.js'
import { stream } from './lists.js'

/** A finished check: its summary, its results, and those as sorted lines. */
export async function finished(run) {
  const results = await all(run)
  const lines = results.map(
    ({ path, status, foundAt }) => `${status} ${path}${status === 'moved' ? ` ${foundAt}` : ''}`
  )
  return { ...run.summary, results, lines: lines.sort() }
}

/** Checks a source against one catalog's text, or against several. */
export const outcome = (source, texts, options) =>
  finished(check(source, [texts].flat().map(stream), options))

/** Runs a test on a folder and on a drive with the same files. */
export function onBoth(name, files, body) {
  test(`${name}: folder`, (t) => body(t, folder(t, files)))
  test(`${name}: drive`, async (t) => body(t, (await setup(t, { files })).drive))
}
