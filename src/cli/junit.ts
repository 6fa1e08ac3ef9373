// The JUnit XML report that CI servers show.
import { escaped } from './output.js';

export interface TestCase {
  file: string;
  description?: string;
  seconds: number;
  /** `failure` is a wrong result, and `error` a vector that could not be run. */
  problem?: { kind: 'failure' | 'error'; lines: string[] };
}

/** XML 1.0 cannot hold most control characters or a lone surrogate, even as references. */
function escapeXml(text: string): string {
  return escaped(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function caseXml({ file, description, seconds, problem }: TestCase): string {
  const name = escapeXml(description ? `${file}: ${description}` : file);
  const start = `    <testcase classname="realmproof.vectors" name="${name}" file="${escapeXml(file)}" time="${seconds.toFixed(3)}"`;
  if (!problem) return `${start}/>`;
  const lines = problem.lines.map(escapeXml);
  return `${start}>\n      <${problem.kind} message="${lines[0]}">${lines.join('\n')}</${problem.kind}>\n    </testcase>`;
}

export function junitReport(cases: readonly TestCase[]): string {
  const count = (kind: string): number =>
    cases.filter(({ problem }) => problem?.kind === kind).length;
  const time = cases.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);
  const totals = `tests="${cases.length}" failures="${count('failure')}" errors="${count('error')}" time="${time}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="realmproof vectors" ${totals}>`,
    ...cases.map(caseXml),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}
