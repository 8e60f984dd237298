import type { Command } from 'commander'
import { once } from 'node:events'
import { readAbout } from '../../serve/about.js'
import { serve, type ServeOptions } from '../../serve/serve.js'
import { closeAfter } from '../../util/async.js'
import { action, command, JSON_FLAG, wholeNumber } from '../command.js'
import { Trouble } from '../drives.js'
import { EXIT } from '../exit.js'
import type { Terminal } from '../terminal.js'
import { milliseconds } from '../units.js'

interface Flags extends Pick<
  ServeOptions,
  'host' | 'port' | 'baseUrl' | 'title' | 'timeout' | 'index'
> {
  /** The file that has the text. */
  readonly about?: string
}

export function define(parent: Command): void {
  command(
    parent,
    'serve <store>',
    'Serve a drive to browsers and HTTP clients, verified. It follows what other commands write, and shows only the present files.',
    ['$ serve store', '$ serve store --host 0.0.0.0 --port 8000 --title "Town archive"']
  )
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--port <n>', 'the port, or 0 for a free one (default: 8080)', wholeNumber)
    .option('--base-url <url>', "behind a proxy: the front page's public address")
    .option('--title <text>', 'the heading of the pages')
    .option('--about <file>', 'plain text for the front page: the keeper, the terms, a contact')
    .option('--timeout <seconds>', 'cut off a client that stalls (default: 60)', milliseconds)
    .option('--no-index', 'never write to the store, even if lookups by hash are slow')
    .option(...JSON_FLAG)
    .action(action(run))
}

async function run(terminal: Terminal, store: string, flags: Flags): Promise<number> {
  const { signal } = terminal
  const trouble = new Trouble(terminal)
  const about = flags.about === undefined ? undefined : await readAbout(flags.about)
  const serving = await serve(store, { ...flags, about, ...trouble.listeners })
  await closeAfter(serving, async () => {
    const { url } = serving
    await terminal.result({ url }, () => url)
    terminal.say('Serving. Press Ctrl-C to stop.')
    terminal.stopClock()
    if (!signal.aborted) await once(signal, 'abort')
  })
  return trouble.count > 0 ? EXIT.failed : EXIT.ok
}
