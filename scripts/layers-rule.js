import { dirname, relative, resolve, sep } from 'node:path';

/** Each folder, and the others that it may import. A folder that is not listed may import anything. */
const MAY_IMPORT = {
  hierarchy: [],
  report: ['hierarchy'],
  algorithms: ['hierarchy', 'report'],
  registers: ['hierarchy', 'report'],
  input: ['hierarchy'],
  p4runtime: ['generated'],
  controller: ['hierarchy', 'report', 'registers', 'p4runtime'],
  history: ['hierarchy', 'report'],
  alerts: ['hierarchy', 'report'],
  fleet: ['hierarchy', 'report', 'generated'],
  console: ['hierarchy', 'report', 'history', 'alerts'],
  sim: ['hierarchy', 'registers', 'generated'],
  evaluate: ['hierarchy', 'report', 'algorithms'],
};

/** @param {string} root @param {string} file @returns {string} */
function layerOf(root, file) {
  const [top, folder] = relative(root, file).split(sep);
  return top === 'src' ? folder : top;
}

/** @type {import('eslint').Rule.RuleModule} */
export const layersRule = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const layer = layerOf(context.cwd, context.filename);
    const allowed = MAY_IMPORT[layer];
    if (!allowed) return {};
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const target = layerOf(context.cwd, resolve(dirname(context.filename), source.value));
      if (target === layer || allowed.includes(target)) return;
      context.report({
        node: source,
        message: `${layer} may not import ${target}: see docs/architecture.md`,
      });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
