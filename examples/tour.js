// npm start [-- folder]: imports a folder into a temporary store, and catches a false hash.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { importPaths, openStore } from 'hyperdrive-hashes'

const folder = process.argv[2] ?? fileURLToPath(new URL('.', import.meta.url))
const store = await mkdtemp(join(tmpdir(), 'hyperdrive-hashes-'))
const drive = await openStore(store, { create: true })

try {
  console.log(`Importing ${folder}`)
  for await (const { path, hashes = {}, error } of importPaths(drive, folder)) {
    console.log(`  ${JSON.stringify(error?.message ?? path)}`)
    for (const [name, digest] of Object.entries(hashes))
      console.log(`    ${name.padEnd(12)}${digest}`)
    if (error) process.exitCode = 1
  }

  console.log('\nReading everything back')
  for await (const { path, status } of drive.verifyAll()) {
    console.log(`  ${status} ${JSON.stringify(path)}`)
    if (status !== 'ok') process.exitCode = 1
  }

  console.log('\nChanging a file behind its hashes, with the plain Hyperdrive underneath')
  await drive.put('/invoice.txt', 'Please pay 100')
  const { metadata } = (await drive.entry('/invoice.txt')).value
  await drive.drive.put('/invoice.txt', Buffer.from('Please pay 900'), { metadata })
  await drive.get('/invoice.txt').then(
    () => (process.exitCode = 1),
    (error) => console.log(`  caught ${error.code} ${error.message}`)
  )
} finally {
  await drive.close()
  await rm(store, { recursive: true })
}
