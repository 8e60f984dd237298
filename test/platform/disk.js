// A disk in an image file, mounted through FUSE.
import { execFileSync } from 'node:child_process'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'

const KINDS = {
  exfat: { format: ['mkfs.exfat'], mount: ['mount', '-t', 'exfat-fuse', '-o', 'loop'] },
  ntfs: { format: ['mkntfs', '-FQq'], mount: ['lowntfs-3g', '-o', 'ignore_case,windows_names'] }
}

export const call = (command, ...args) => execFileSync(command, args, { stdio: 'ignore' })

export class Disk {
  constructor(kind, folder) {
    Object.assign(this, { kind, image: join(folder, 'image'), root: join(folder, 'disk') })
    mkdirSync(this.root)
    call('truncate', '-s', '512M', this.image)
    call(...KINDS[kind].format, this.image)
    this.plug()
  }

  plug() {
    call(...KINDS[this.kind].mount, this.image, this.root)
  }

  unplug() {
    // The driver goes on writing for a moment after umount.
    call('sync', '-f', this.root)
    call('umount', this.root)
  }
}
