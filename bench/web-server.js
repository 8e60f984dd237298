// The server of the download benchmark, in a process of its own. It prints its port.
import { createReadStream, statSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'

const [root, delay] = process.argv.slice(2)

const server = createServer((request, response) => {
  const path = join(root, request.url)
  const size = statSync(path, { throwIfNoEntry: false })?.size
  setTimeout(() => {
    if (size === undefined) return response.writeHead(404).end()
    response.writeHead(200, { 'content-length': size })
    createReadStream(path, { highWaterMark: Math.min(size, 1024 * 1024) }).pipe(response)
  }, Number(delay))
})
server.listen(0, '127.0.0.1', () => console.log(server.address().port))
