// Every command, in the order in which the help lists them.
import { anchors } from '../commands/anchors.js';
import { exec } from '../commands/exec.js';
import { kdc, krb5Conf, realm } from '../commands/kerberos.js';
import { check, record } from '../commands/publish.js';
import { resolve } from '../commands/resolve.js';
import { vectors } from '../commands/vectors.js';
import { verify } from '../commands/verify.js';
import { main } from '../main.js';

export const ended: Promise<void> = main({
  realm,
  resolve,
  exec,
  'krb5-conf': krb5Conf,
  kdc,
  verify,
  anchors,
  vectors,
  record,
  check,
});
