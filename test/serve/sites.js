import { request } from 'node:http'
import { serve } from '../../dist/index.js'
import { setup } from '../helpers.js'
import { tamper } from '../store/stores.js'

/** One request, with its path exactly as given. `isWhole` is false if the answer was cut. */
export function ask(url, path, headers = {}, method = 'GET') {
  return new Promise((resolve, reject) => {
    const options = { path: new URL(url).pathname + path, headers, method, agent: false }
    const onResponse = (response) => {
      const chunks = []
      response.on('data', (chunk) => chunks.push(chunk)).on('error', () => {})
      response.on('close', () => {
        const { statusCode: status, headers, complete: isWhole } = response
        const bytes = Buffer.concat(chunks)
        resolve({ status, headers, isWhole, bytes, text: bytes.toString() })
      })
    }
    request(url, options, onResponse).on('error', reject).end()
  })
}

/** Serves a drive or a store. `damaged` gathers the paths that it reports. */
export async function served(t, source, options) {
  const damaged = []
  const onDamage = ({ path }) => damaged.push(path)
  const { url, close } = await serve(source, { port: 0, onDamage, ...options })
  t.teardown(close, { order: -1 })
  return { url, close, damaged, get: (...args) => ask(url, ...args) }
}

export async function site(t, files, { hashes, ...options } = {}) {
  const made = await setup(t, { hashes })
  await Promise.all(Object.entries(files).map(([path, content]) => made.drive.put(path, content)))
  return { ...made, ...(await served(t, made.drive, options)) }
}

export const BROWSER = { accept: 'text/html,*/*;q=0.8' }

const unescaped = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))

/** What a reader sees of a page. */
export const textOf = ({ text }) =>
  unescaped(text.replace(/<(style|script)>.*?<\/\1>|<[^>]*>/gs, ''))

/** The targets of a page's links, by their labels. */
export const targetsIn = ({ text }) =>
  Object.fromEntries(
    [...text.matchAll(/<a href="([^"]+)"[^>]*>(.*?)<\/a>/g)].map(([, href, label]) => [
      textOf({ text: label }),
      unescaped(href)
    ])
  )

/** Rots one block of a stored file. */
export async function rotBlock(plain, path, block = 0) {
  await tamper(
    (await plain.getBlobs()).core,
    (await plain.entry(path)).value.blob.blockOffset + block
  )
}

/** The names that a folder's page links to. */
export const linksIn = ({ text }) =>
  [...text.matchAll(/<tr><td><a href="([^"]+)"/g)].map(([, href]) =>
    decodeURIComponent(href.replaceAll('&#39;', "'"))
  )
