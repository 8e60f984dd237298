// Writes to a Hyperdrive of your own with hashes, and checks it against a checksum list.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import Corestore from 'corestore'
import Hyperdrive from 'hyperdrive'
import { check, HashedDrive } from 'hyperdrive-hashes'

const store = await mkdtemp(join(tmpdir(), 'hyperdrive-hashes-'))
const drive = new HashedDrive(new Hyperdrive(new Corestore(store)), { hashes: ['md5', 'sha256'] })

await drive.put('/abc.txt', 'abc', { expect: { md5: '900150983cd24fb0d6963f7d28e17f72' } })
await pipeline(Readable.from(['message ', 'digest']), drive.createWriteStream('/renamed.txt'))
console.log(await drive.hashes('/renamed.txt'))

const md5sums = Readable.from([
  '900150983cd24fb0d6963f7d28e17f72  abc.txt\n',
  'f96b697d7cb7938d525a2f31aaf161d0  message.txt\n'
])
for await (const { status, path, foundAt = '' } of check(drive, md5sums))
  console.log(status, path, foundAt)

await drive.close()
await rm(store, { recursive: true })
