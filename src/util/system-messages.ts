// RocksDB passes on what the system says, which differs on Windows.
import { codeOf, messageOf } from './errors.js'

const ON_UNIX = /Too many open files|Permission denied|Cannot allocate/
/** In the words of an English Windows, and of Wine. */
const ON_WINDOWS =
  /Access (is )?denied|used by another process|locked a portion|(Sharing|Lock) violation|Not enough memory|Insufficient system resources/

/** Whether the system refused the use of a file, which says nothing about its content. */
export function isRefusal(error: unknown): boolean {
  return ON_UNIX.test(messageOf(error)) || ON_WINDOWS.test(messageOf(error))
}

/** Whether a file is not there. Windows says so in the user's language, so the code decides. */
export function isMissing(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || messageOf(error).includes('No such file')
}

/** The message on one line, since Windows ends it with a break, and without a held folder's alias. */
export function oneLine(error: unknown): string {
  return messageOf(error)
    .replace(/\.?\r\n/g, '')
    .replace(/\/proc\/self\/fd\/\d+/g, 'db')
}
