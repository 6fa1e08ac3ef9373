// Keeps a lookup in the page's URL, so that it can be shared. It stands after the #, which a browser
// does not send to the page's host.

/** Trust anchors are left out: a link that chose them could make anything seem proven. */
const SHARED = ['task', 'source', 'server', 'host', 'type', 'trust', 'time', 'at'];

/** Writes the fields that are showing. Pasted text and files are not kept. */
export function remember(form) {
  const names = form.elements.task.value === 'verify' ? [] : SHARED;
  const shown = names.map((name) => form.elements[name]).filter((one) => !one.closest('[hidden]'));
  const hash = new URLSearchParams(shown.map(({ name, value }) => [name, value])).toString();
  history.replaceState(null, '', Object.assign(new URL(location), { hash }));
}

/** Fills the form from the URL. Returns whether that holds a lookup. */
export function restore(form) {
  const given = new URLSearchParams(location.hash.slice(1));
  if (!given.has('host')) return false;
  form.reset();
  for (const name of SHARED.filter((one) => given.has(one))) {
    const [field, value] = [form.elements[name], given.get(name)];
    const isOffered = !field.options || [...field.options].some((one) => one.value === value);
    if (isOffered) field.value = value;
  }
  return true;
}
