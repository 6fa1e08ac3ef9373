// DNS over HTTPS through the proxy of HTTPS_PROXY, which realmproof does not read by itself.
//   createResolver({ transport: throughProxy('https://dns.example/dns-query') })
// fetch comes from undici too, since Node's own may not work with the dispatcher of another version.
import { EnvHttpProxyAgent, fetch } from 'undici';

export function throughProxy(url) {
  const dispatcher = new EnvHttpProxyAgent();
  const headers = { 'content-type': 'application/dns-message' };
  return async (body, signal) => {
    const response = await fetch(url, { method: 'POST', headers, body, signal, dispatcher });
    if (!response.ok) throw new Error(`HTTP status ${response.status}`);
    return new Uint8Array(await response.arrayBuffer());
  };
}
