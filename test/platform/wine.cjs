// Wine 8 says that it has made a symlink, and makes none. Windows refuses an ordinary user instead.
const fs = require('node:fs')

function refuse(target, path) {
  const error = new Error(`EPERM: operation not permitted, symlink '${target}' -> '${path}'`)
  throw Object.assign(error, { code: 'EPERM', syscall: 'symlink' })
}
fs.symlinkSync = refuse
fs.promises.symlink = async (target, path) => refuse(target, path)
require('node:module').syncBuiltinESMExports()
