// A child process of Node inherits the flag and the variables, and may start in another folder. So what
// they name by a relative path or a package's name is put in full.
import { pathToFileURL } from 'node:url';
import { valueOf } from '../variables.js';
import { anchorPaths } from './environment.js';

const SPECIFIER = 'realmproof/register';
const IN_NODE_OPTIONS =
  /(?<=^|\s)(--import|--require|-r)(=|\s+)("?)realmproof\/register\3(?=\s|$)/g;

/** `entry` is the path of this package's register.js. */
export function pinEntry(entry: string): void {
  const inFull = (flag: string): string =>
    flag === '--import' ? pathToFileURL(entry).href : entry;
  const { env, execArgv } = process;
  if (env.NODE_OPTIONS)
    env.NODE_OPTIONS = env.NODE_OPTIONS.replace(
      IN_NODE_OPTIONS,
      (_, flag: string, separator: string) => flag + separator + JSON.stringify(inFull(flag)),
    );
  execArgv.forEach((argument, i) => {
    const [flag, value] =
      argument === SPECIFIER ? [execArgv[i - 1], argument] : argument.split('=');
    if (value === SPECIFIER && ['--import', '--require', '-r'].includes(flag))
      execArgv[i] = argument.replace(SPECIFIER, () => inFull(flag));
  });
}

export function pinAnchorFiles(directory: string): void {
  const text = valueOf(process.env.REALMPROOF_ANCHORS);
  const paths = text ? anchorPaths(text, directory) : [];
  // In a list, a comma in the folder's name would be read as the end of a path.
  if (paths.length === 1 || (paths.length > 1 && !directory.includes(',')))
    process.env.REALMPROOF_ANCHORS = paths.join();
}
