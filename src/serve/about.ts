import { createReadStream } from 'node:fs'
import { decodeText } from '../catalog/text/decode.js'
import { fileError, invalidArgument } from '../util/errors.js'

const LONGEST = 50_000

/** The keeper's text, from a file as any editor saves it. */
export async function readAbout(path: string): Promise<string> {
  let text = ''
  try {
    for await (const piece of decodeText(createReadStream(path), { name: path })) {
      text += piece
      if (text.length > LONGEST) break
    }
  } catch (error) {
    throw fileError(error, path)
  }
  if (/\0|^%PDF-|^\{\\rtf/.test(text))
    throw invalidArgument('is not plain text; save it as a .txt file for --about', path)
  if (text.length > LONGEST)
    throw invalidArgument(`is too long for the front page; keep to ${LONGEST} characters`, path)
  return text
}
