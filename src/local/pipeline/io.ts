// The file system as the pipeline's calls see it, so that each is written once. A worker blocks, which
// costs a small file a fraction of the time. The main thread never does.

import fs from 'node:fs'
import { promisify } from 'node:util'
import { THREAD } from '../../hash/workers/job.js'

const BLOCKING = {
  close: fs.closeSync,
  fstat: (descriptor: number) => fs.fstatSync(descriptor),
  futimes: fs.futimesSync,
  link: fs.linkSync,
  lstat: (path: fs.PathLike) => fs.lstatSync(path),
  open: fs.openSync,
  read: (descriptor: number, into: Uint8Array, at: number, length: number, position: number) =>
    fs.readSync(descriptor, into, at, length, position),
  readdir: (path: fs.PathLike) => fs.readdirSync(path, { withFileTypes: true, encoding: 'latin1' }),
  readlink: (path: fs.PathLike) => fs.readlinkSync(path, 'buffer'),
  statExactly: (path: fs.PathLike) => fs.statSync(path, { bigint: true }),
  unlink: fs.unlinkSync,
  writeFile: (descriptor: number, bytes: Uint8Array) => fs.writeFileSync(descriptor, bytes)
}

type Calls = typeof BLOCKING
type Io = {
  readonly [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>
}

const read = promisify(fs.read)
const WAITING: Io = {
  close: promisify(fs.close),
  fstat: promisify(fs.fstat),
  futimes: promisify(fs.futimes),
  link: promisify(fs.link),
  lstat: promisify(fs.lstat),
  open: promisify(fs.open),
  read: async (...args) => (await read(...args)).bytesRead,
  readdir: (path) => promisify(fs.readdir)(path, { withFileTypes: true, encoding: 'latin1' }),
  readlink: (path) => promisify(fs.readlink)(path, 'buffer'),
  statExactly: (path) => promisify(fs.stat)(path, { bigint: true }),
  unlink: promisify(fs.unlink),
  writeFile: promisify(fs.writeFile)
}

export const io: Io = THREAD.isWorker ? BLOCKING : WAITING
