import { Readable } from 'node:stream'
import { sha1 } from '../helpers.js'

export const stream = (text) => Readable.from([text])
export const list = (files, digest = sha1) =>
  Object.entries(files)
    .map(([path, content]) => `${digest(content)}  ${path}\n`)
    .join('')
