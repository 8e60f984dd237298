// The peer of bench/serve.js: serve-drive on a store, in a process of its own as our server is.
import Corestore from 'corestore'
import Hyperdrive from 'hyperdrive'
import ServeDrive from 'serve-drive'

const drive = new Hyperdrive(new Corestore(process.argv[2]))
const server = new ServeDrive({ host: '127.0.0.1', port: 0, token: false, get: () => drive })
await Promise.all([drive.ready(), server.ready()])
console.log(`http://127.0.0.1:${server.port}/`)
process.once('SIGTERM', () => server.close().then(() => drive.close()))
