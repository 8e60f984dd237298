import js from '@eslint/js'
import globals from 'globals'
import ts from 'typescript-eslint'

// Imports point one way: a folder may use only the folders before it.
// prettier-ignore
const LAYERS = [
  'util', 'hash', 'local', 'stat', 'cores', 'drive', 'store', 'source', 'catalog', 'check', 'bag',
  'lookup', 'duplicates', 'objects', 'transfer', 'peers', 'fixity', 'cli'
]

const importsPointDown = LAYERS.slice(0, -1).map((layer, index) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [{ regex: `^(\\.\\./)+(${LAYERS.slice(index + 1).join('|')}|index)[/.]` }] }
    ]
  }
}))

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
  ...importsPointDown
)
