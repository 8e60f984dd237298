// What a failure is answered with. Our own messages may name a path of this machine, so a client is
// given only the kind of failure.
import { STATUS_CODES } from 'node:http'
import { posix } from 'node:path'
import { encodePath } from '../../catalog/paths.js'
import { markup, shownName, type Html } from '../../report/markup.js'
import { codeOf } from '../../util/errors.js'
import { printable } from '../../util/text.js'
import { Refusal, type Exchange } from '../exchange.js'
import { faultOf, FileFailure, type Fault } from '../faults.js'
import { searchForm, sendPage } from './layout.js'
import { hashesOf } from './table.js'

const REFUSALS: Record<Fault, Refusal> = {
  damaged: new Refusal(500, 'This is damaged on the server, so it is not sent.'),
  changed: new Refusal(
    503,
    'This has been changed on the server since it was recorded, so it is not sent.'
  ),
  missing: new Refusal(503, 'The collection lists this, but it is missing from the server.'),
  'not held here': new Refusal(
    503,
    'The collection has this, but it is not stored on this server.'
  ),
  unreadable: new Refusal(500, 'The server could not read this. Try again, or tell its keeper.')
}
const MOVED = new Refusal(
  503,
  'The collection is not on this server now. Try again, or tell its keeper.'
)

function refusalFor(error: unknown): Refusal {
  if (error instanceof Refusal) return error
  if (codeOf(error) === 'STORE_MOVED') return MOVED
  if (codeOf(error) === 'BLOCK_NOT_AVAILABLE' && !faultOf(error)) return REFUSALS['not held here']
  return REFUSALS[faultOf(error) ?? 'unreadable']
}

export function sendFailure(exchange: Exchange, error: unknown): Promise<void> {
  const failure = error instanceof FileFailure ? error : undefined
  const { status, message, headers } = refusalFor(failure?.cause ?? error)
  if (!exchange.wantsPage) {
    const text = printable(failure ? `${failure.path}: ${message}` : message)
    const type = { 'content-type': 'text/plain; charset=utf-8' }
    return exchange.sendWhole(status, { ...headers, ...type }, `${text}\n`)
  }
  const fault = faultOf(failure?.cause)
  const heading = fault ? `A file is ${fault}` : STATUS_CODES[status]!
  const body = markup`<h1>${heading}</h1>
${failure && markup`<p><b>${shownName(failure.path)}</b></p>`}<p>${message}</p>
${failure && fault ? advice(exchange, failure, fault) : status === 404 && searchForm(exchange.root)}`
  return sendPage(exchange, { status, headers, heading }, [body])
}

function advice({ root, settings }: Exchange, { path, file }: FileFailure, fault: Fault): Html {
  const [recorded] = Object.entries(file.hashes)
  const folder = encodePath(posix.join(posix.dirname(path), '/'))
  const keeper = settings.about ? markup`<a href="${root}#about">the keeper</a>` : 'the keeper'
  const ask =
    fault === 'not held here'
      ? markup`Ask ${keeper} for it, or try a mirror of the collection.`
      : markup`Tell ${keeper} which file it is. It can be restored from any good copy.`
  return markup`<h2>What you can do</h2>
<ul>
<li>${ask}
<li>If you have a copy of your own, keep it.
${recorded && markup`<li><a href="${root}find?q=${recorded.join(':')}">Look for the same content</a> under another name here.`}
<li>Take the other files of <a href="${root}files${folder}">its folder</a> one by one.
</ul>
${recorded && markup`<p>A good copy from elsewhere has these hashes:</p>${hashesOf(file)}`}`
}
