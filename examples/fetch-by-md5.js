// Two peers on a private DHT on this machine. One fetches a file from the other by its md5.
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import createTestnet from 'hyperdht/testnet.js'
import { fetchByHash, openStore, share } from 'hyperdrive-hashes'

const folder = await mkdtemp(join(tmpdir(), 'hyperdrive-hashes-'))
const testnet = await createTestnet(3)
const bootstrap = testnet.bootstrap.map(({ host, port }) => `${host}:${port}`)

const drive = await openStore(join(folder, 'store'), { create: true, hashes: ['md5', 'sha256'] })
await drive.put('/somewhere/message.txt', 'message digest')
const seeding = await share(drive, { bootstrap })

// The other peer knows only the drive's key and the md5.
const target = join(folder, 'fetched.txt')
const { path } = await fetchByHash(drive.key, 'f96b697d7cb7938d525a2f31aaf161d0', target, {
  bootstrap
})
console.log(`${path}: ${await readFile(target, 'utf8')}`)

await seeding.close()
await drive.close()
await testnet.destroy()
await rm(folder, { recursive: true })
