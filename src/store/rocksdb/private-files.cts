// The private files of hypercore-storage that we load. package.json pins it, so they cannot move.
/* eslint-disable @typescript-eslint/no-require-imports, @typescript-eslint/no-unsafe-return */

export = {
  keys: (): typeof import('hypercore-storage/lib/keys.js').default =>
    require('hypercore-storage/lib/keys.js'),
  transactions: (): typeof import('hypercore-storage/lib/tx.js').default =>
    require('hypercore-storage/lib/tx.js'),
  view: (): typeof import('hypercore-storage/lib/view.js').default =>
    require('hypercore-storage/lib/view.js')
}
