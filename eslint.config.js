import js from '@eslint/js'
import globals from 'globals'
import ts from 'typescript-eslint'
import noCircles from './eslint-no-circles.js'

// Imports point one way: a folder may use only the folders before it.
// prettier-ignore
const LAYERS = [
  'util', 'hash', 'local', 'stat', 'cores', 'drive', 'store', 'source', 'catalog', 'report', 'web',
  'find', 'dupes', 'check', 'bag', 'add', 'prune', 'objects', 'extract', 'download', 'verify', 'diff',
  'events', 'peers', 'repair', 'serve', 'cli'
]

// Only these go beneath a dependency's API.
const INTERNALS = ['cores/internals', 'store/rocksdb']
const message = `private parts of dependencies belong in ${INTERNALS.join(' or ')}`
const PRIVATE_FILE = '\\x2flib\\x2f|private-files'
const PRIVATE_USES = [
  'MemberExpression[property.name=/^_|^(replicator|activeRequests|clearRequests)$/]',
  'MemberExpression[object.property.name=/^(core|corestore)$/][property.name=/^(core|state|storage)$/]',
  `:matches(ImportDeclaration, ImportExpression)[source.value=/${PRIVATE_FILE}/]`,
  `CallExpression[callee.name='require'] > Literal[value=/^hyper.*${PRIVATE_FILE}/]`
].map((selector) => ({ selector, message }))

/** The rules for the files that lie `depth` folders below src/, in or below `folder`. */
function restrictions(folder, depth) {
  const [layer, subfolder] = folder.split('/')
  const later = [...LAYERS.slice(LAYERS.indexOf(layer) + 1), 'index', 'portable'].join('|')
  const upward = {
    selector: `[source.value=/^(\\.\\.\\x2f){${depth}}(${later})[\\x2f.]/]`,
    message: `${layer}/ may import only from the folders before it`
  }
  return {
    files: [subfolder ? `src/${folder}/*` : `src/${layer}/${'*/'.repeat(depth - 1)}*`],
    rules: { 'no-restricted-syntax': ['error', upward, ...(subfolder ? [] : PRIVATE_USES)] }
  }
}

export default ts.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { own: { rules: { 'no-circles': noCircles } } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'own/no-circles': 'error'
    }
  },
  ...LAYERS.flatMap((layer) => [1, 2, 3].map((depth) => restrictions(layer, depth))),
  ...INTERNALS.map((folder) => restrictions(folder, 2))
)
