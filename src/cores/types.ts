// The Holepunch packages ship no types. This is the one home of ours for them.
export type * from './core-types.js'
export type * from './drive-types.js'
