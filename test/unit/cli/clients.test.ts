// The hosts that exec reads from a command line. The clients that it has to ask are in test/interop.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { namedHosts } from '../../../src/cli/clients/hosts.js';
import { clientCommand, infers, principals } from '../../support/clients.js';

test('the hosts of another program are those of its URLs and logins', () => {
  infers([
    ['wget https://a.example/x?y=http://b.example', 'HTTP/a.example'],
    [
      'tool --user jo@mail.example:pw --url=http://a.example:8080 to=jo@b.example @file',
      'HTTP/a.example',
    ],
    ['mosh jo@a.example jo@corp.example@b.example:22', 'a.example b.example'],
    ['rsync -l jo@a.example:dir/x@y .', 'a.example'],
    ['rsync -avu jo@a.example:dir .', 'a.example'],
    ['env curl -u alice@corp.example -su jo@corp.example:pw https://a.example', 'HTTP/a.example'],
    ['mongosh mongodb+srv://jo@a.example/db', 'mongodb/a.example mongodb/_mongodb._tcp.a.example'],
    ['rpcclient -U jo@corp.example a.example', /no URL or user@host/],
    ['tool -l jo@corp.example -D jo@corp.example ldaps://a.example ldap:///dc=x', 'ldap/a.example'],
    [
      'java App jdbc:postgresql://a.example:1,b.example:2/db',
      'postgres/a.example postgres/b.example',
    ],
    [
      'svn co svn+ssh://a.example/r smb://b.example/s odd://c.example',
      'host/a.example cifs/b.example c.example',
    ],
    ['tool git@a.example:x.git https://A.example./y file:///tmp/x', 'HTTP/a.example'],
    ['kvno HTTP/a.example@example.com alice@EXAMPLE.COM', /no URL/],
    [
      'npm i pkg@1.2.3 http://localhost:80 http://127.0.0.1/ http://[::1]/ a.example,jo@b.example',
      /no URL/,
    ],
    ['constructor', /no URL/],
  ]);
});

test('psql takes its hosts from the connection string, then -h, then PGHOST', () => {
  const env = { PGHOST: 'env.example' };
  infers([
    ["psql -U jo@corp.example -h a.example -c 'select https://b.example' db", 'postgres/a.example'],
    ['/usr/bin/psql db -Atha.example,b.example', 'postgres/a.example postgres/b.example', env],
    ['psql --hos a.example --username jo@corp.example', 'postgres/a.example', env],
    [
      'psql -h x.example postgresql://jo:p,w@a.example:1,[::1]:2,b.example/db',
      'postgres/a.example postgres/b.example',
    ],
    ['psql postgres://x.example/db?host=a.example&krbsrvname=PG', 'PG/a.example'],
    ["psql -h x.example -d 'user=jo host = a.example' host=y.example", 'postgres/a.example'],
    ['psql postgresql:///db', 'postgres/env.example', env],
    ['psql db', 'pg/env.example', { ...env, PGKRBSRVNAME: 'pg' }],
    ['psql service=prod', ['', /names none/], env],
    ['psql', ['', /names none/], { ...env, PGSERVICE: 'prod' }],
    ['psql -h /run/postgresql', ['', /names none/], env],
    ['psql db', ['', /names none/]],
    ['psql -h a*b,a.example', ['postgres/a.example', /no host name/]],
  ]);
});

test("OpenLDAP's tools take their hosts from -H or LDAPURI, and never from a login or a filter", () => {
  const env = { LDAPURI: 'ldap://env.example' };
  infers([
    [
      'ldapsearch -LLL -D jo@corp.example -H ldap://a.example:389 mail=jo@b.example',
      'ldap/a.example',
      env,
    ],
    [
      "ldapwhoami -QH 'ldaps://a.example/ ldap://b.example,ldap://c.example'",
      'ldap/a.example ldap/b.example ldap/c.example',
    ],
    ['ldapmodify -a -h a.example -U jo@corp.example', 'ldap/a.example'],
    ['ldapsearch -t -H ldap://a.example', 'ldap/a.example'],
    ['ldappasswd -s -Hunter2', 'ldap/env.example', env],
    ['ldapsearch -b dc=x', ['', /names none/]],
    ['ldapsearch', ['', /names none/], { ...env, LDAPNOINIT: '' }],
    ['ldapsearch -H ldap:///DC%3Dexample', /SRV/],
    ['ldapsearch -H ldapi://%2Frun%2Fldapi', ['', /names none/]],
  ]);
});

test('smbclient takes its host from the share or from -L', () => {
  infers([
    ['smbclient -U alice@corp.example //app.corp.example/share', 'cifs/app.corp.example'],
    [
      'smbclient -D //dir/x --user jo@corp.example \\\\a.example\\share pass@word.example',
      'cifs/a.example',
    ],
    ['smbclient -NL //a.example', 'cifs/a.example'],
    ['smbclient --list=a.example', 'cifs/a.example'],
    ['smbclient -U alice@corp.example //192.0.2.1/share', ['', /names none/]],
    ['smbclient //a*b/share', ['', /no host name/]],
  ]);
});

test('a client that cannot be asked gets a warning, and its hosts can be named', () => {
  infers([['/absent/ssh jo@a.example', ['', /command not found/]]]);
  const named = (name, line) => principals(namedHosts([{ name, place: '' }], clientCommand(line)));
  assert.is(named('a.example', '/absent/ssh alias'), 'host/a.example');
  assert.is(named('a.example', '/absent/curl -K file'), 'HTTP/a.example');
  assert.is(named('a.example', 'psql service=prod'), 'postgres/a.example');
  assert.is(named('a.example', 'tool https://b.example'), 'a.example');
});

test.run();
