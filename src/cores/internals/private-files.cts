// The private files that we load. package.json pins their packages, so they cannot move.
/* eslint-disable @typescript-eslint/no-require-imports, @typescript-eslint/no-unsafe-return */

export = {
  beeMessages: (): typeof import('hyperbee/lib/messages.js').default =>
    require('hyperbee/lib/messages.js'),
  blockMap: (): typeof import('hyperblobs/lib/block-map.js').default =>
    require('hyperblobs/lib/block-map.js'),
  merkleTree: (): typeof import('hypercore/lib/merkle-tree.js') =>
    require('hypercore/lib/merkle-tree.js'),
  verifier: (): typeof import('hypercore/lib/verifier.js').default =>
    require('hypercore/lib/verifier.js')
}
