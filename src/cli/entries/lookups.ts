// The commands that only look something up. Scripts run them often, and they start sooner without the
// code of the others. start.ts lists the same names.
import { kdc, krb5Conf, realm } from '../commands/kerberos.js';
import { resolve } from '../commands/resolve.js';
import { main } from '../main.js';

void main({ realm, resolve, 'krb5-conf': krb5Conf, kdc });
