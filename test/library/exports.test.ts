import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from '../support/needs.js';

/** Each export with its type, and the public members of each interface and class. */
function listExports(): string {
  const entry = join(ROOT, 'dist/src/index.d.ts');
  const program = ts.createProgram([entry], {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
  });
  const checker = program.getTypeChecker();
  const flags = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
  const text = (type: ts.Type, more = 0) => checker.typeToString(type, undefined, flags | more);
  // A member that comes from a mapped type, such as a hitter's src, has no declaration.
  const isOwnAndPublic = ({ declarations: [first] = [] }: ts.Symbol) =>
    !first ||
    (!first.getSourceFile().fileName.includes('node_modules') &&
      !(ts.getCombinedModifierFlags(first) & ts.ModifierFlags.Private));
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)!)!);
  const entries = exported.map((alias) => {
    const symbol = checker.getAliasedSymbol(alias);
    if (!(symbol.flags & ts.SymbolFlags.Type))
      return `${alias.name}: ${text(checker.getTypeOfSymbol(symbol))}\n`;
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    if (symbol.flags & ts.SymbolFlags.TypeAlias)
      return `${alias.name} = ${text(type, ts.TypeFormatFlags.InTypeAlias)}\n`;
    const members = checker
      .getPropertiesOfType(type)
      .filter(isOwnAndPublic)
      .map((member) => `  ${member.name}: ${text(checker.getTypeOfSymbol(member))}\n`);
    return `${alias.name}\n${members.sort().join('')}`;
  });
  return entries.sort().join('');
}

// To accept a change, run `npm test -- exports --update`. Exports may be added, never removed or narrowed.
test('the exports are those of the committed listing', async () => {
  await expect(listExports()).toMatchFileSnapshot('exports.txt');
});
