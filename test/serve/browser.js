/* global document, getComputedStyle */
import { execFileSync } from 'node:child_process'

// prettier-ignore
const QUIET = ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking', '--disable-component-update', '--disable-sync']

export async function launch(t) {
  const { chromium } = await import('playwright-core')
  const executablePath = String(execFileSync('sh', ['-c', 'command -v chromium'])).trim()
  const browser = await chromium.launch({ executablePath, args: QUIET })
  t.teardown(() => browser.close(), { order: -2 })
  return browser
}

/** Of any text against the page's background, as WCAG 2 defines it. */
export async function lowestContrast(page) {
  const [background, ...colours] = await page.evaluate(() => [
    getComputedStyle(document.documentElement).backgroundColor,
    ...[...document.querySelectorAll('main :not(input, button)')].map(
      (element) => getComputedStyle(element).color
    )
  ])
  const ratio = (colour) => (luminance(colour) + 0.05) / (luminance(background) + 0.05)
  return Math.min(...colours.map(ratio).map((value) => Math.max(value, 1 / value)))
}

function luminance(colour) {
  const linear = (part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4)
  const [red, green, blue] = colour.match(/\d+/g).map((part) => linear(part / 255))
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue
}
