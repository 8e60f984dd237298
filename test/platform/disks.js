// npm run test:disks: runs this folder's tests on exFAT and on NTFS, and those that mount disks.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Disk } from './disk.js'
import { install, isolated } from './system.js'

const passes = (args, env) =>
  spawnSync(process.execPath, args, { stdio: 'inherit', env: { ...process.env, ...env } })
    .status === 0

function passesOn(kind) {
  console.log(`# on ${kind}`)
  const folder = mkdtempSync(join(tmpdir(), 'hashes-disk-'))
  const disk = new Disk(kind, folder)
  try {
    return passes(['test/run.js', 'platform'], { TMPDIR: disk.root })
  } finally {
    disk.unplug()
    rmSync(folder, { recursive: true })
  }
}

if (process.argv.includes('--isolated')) {
  const results = [passesOn('exfat'), passesOn('ntfs'), passes(['test/platform/mounts.js'])]
  process.exitCode = results.every(Boolean) ? 0 : 1
} else {
  install(['mkfs.exfat', 'mount.exfat-fuse', 'mkntfs'], ['exfatprogs', 'exfat-fuse', 'ntfs-3g'])
  process.exitCode = isolated([process.execPath, process.argv[1], '--isolated'])
}
