// What an editor shows of the package: its declarations, as the compiler reads them.
import ts from 'typescript'
import { inRepo } from '../helpers.js'

const entry = inRepo('dist/index.d.ts')
const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, types: ['node'] })
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true })

const resolved = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
const isOurs = (node) =>
  /\/dist\//.test(node.getSourceFile().fileName.replace(/.*node_modules.*/, ''))
const isDocumented = (symbol) => symbol.getDocumentationComment(checker).length > 0
const isHolepunch = (node) =>
  /\/cores\/(drive|core)-types\.d\.ts$/.test(node.getSourceFile().fileName)

const exported = new Map(
  checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .map((symbol) => [resolved(symbol), symbol.name])
)

/** The exports, and the interfaces that they extend, whose members are theirs too. */
const declared = new Set(exported.keys())

/** Types that a signature names, and that a caller cannot import. */
export const unexported = new Set()
/** Exports and their members that have no doc comment. Holepunch's own members have their own docs. */
export const undocumented = []

function visit(node) {
  const isBase = ts.isExpressionWithTypeArguments(node)
  if (isBase || ts.isTypeReferenceNode(node)) {
    const symbol = resolved(checker.getSymbolAtLocation(node.typeName ?? node.expression))
    const isOwn = isOurs(symbol.declarations[0]) && !(symbol.flags & ts.SymbolFlags.TypeParameter)
    if (isOwn && (isBase || ts.findAncestor(node, ts.isHeritageClause))) declared.add(symbol)
    else if (isOwn && !exported.has(symbol)) unexported.add(symbol.name)
  }
  ts.forEachChild(node, visit)
}

const lines = []
for (const symbol of declared) {
  if (exported.has(symbol) && !isDocumented(symbol)) undocumented.push(symbol.name)
  for (const node of symbol.declarations) {
    visit(node)
    const text = printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    lines.push(text.replace(/^(export )?(declare )?/, '').replace(/import\("[^"]*"\)\./g, ''))
    for (const member of isHolepunch(node) ? [] : (node.members ?? [])) {
      const own =
        member.name && ts.isIdentifier(member.name) && checker.getSymbolAtLocation(member.name)
      const isPrivate = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private
      if (own && !isPrivate && !isDocumented(own)) undocumented.push(`${symbol.name}.${own.name}`)
    }
  }
}

export const declarations = `${lines.sort().join('\n')}\n`
