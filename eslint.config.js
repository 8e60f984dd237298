import js from '@eslint/js'
import globals from 'globals'
import ts from 'typescript-eslint'

// Imports point one way: a folder may use only the folders before it.
// prettier-ignore
const LAYERS = [
  'util', 'hash', 'local', 'stat', 'cores', 'drive', 'store', 'source', 'catalog', 'report', 'find',
  'dupes', 'check', 'bag', 'objects', 'add', 'extract', 'verify', 'peers', 'repair', 'cli'
]

/** The rules for the files that lie `depth` folders below src/. */
function importsOnlyEarlier(layer, depth) {
  const later = [...LAYERS.slice(LAYERS.indexOf(layer) + 1), 'index'].join('|')
  const regex = `^(\\.\\.\\x2f){${depth}}(${later})[\\x2f.]`
  const message = `${layer}/ may import only from the folders before it`
  return {
    files: [`src/${layer}/${'*/'.repeat(depth - 1)}*`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-syntax': [
        'error',
        { selector: `ImportExpression[source.value=/${regex}/]`, message }
      ]
    }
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
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' }
  },
  ...LAYERS.flatMap((layer) => [1, 2, 3].map((depth) => importsOnlyEarlier(layer, depth)))
)
