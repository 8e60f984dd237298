// The public surface on Bare: the part of index.ts that needs no file system.

export { HashesError } from './util/errors.js'

export { algorithms, unsupportedAlgorithms } from './hash/algorithms.js'
export { createHasher } from './hash/create-hasher.js'
export { encodeDigest } from './hash/encodings/encode-digest.js'
export { hashBytes } from './hash/hash-bytes.js'
export { hashStream } from './hash/hash-stream.js'
export { fromCID, fromMultihash, toCID, toMultihash } from './hash/encodings/multiformats.js'

export { metadataEquals } from './stat/metadata-equals.js'

export { hashEntry } from './drive/hash-entry.js'
export { HashedDrive } from './drive/hashed-drive.js'
