// The error codes that node:dns/promises exports, and then those of DNSSEC.
/** The name has no records of this type. */ export const NODATA = 'ENODATA';
/** Reported as `EINDETERMINATE`. */ export const FORMERR = 'EFORMERR';
/** Reported as `EINDETERMINATE`. */ export const SERVFAIL = 'ESERVFAIL';
/** The name does not exist. */ export const NOTFOUND = 'ENOTFOUND';
/** The method is not supported. */ export const NOTIMP = 'ENOTIMP';
/** Reported as `EINDETERMINATE`. */ export const REFUSED = 'EREFUSED';
/** Never reported. */ export const BADQUERY = 'EBADQUERY';
/** The name is malformed. */ export const BADNAME = 'EBADNAME';
/** Never reported. */ export const BADFAMILY = 'EBADFAMILY';
/** A record does not fit its type. */ export const BADRESP = 'EBADRESP';
/** Reported as `EINDETERMINATE`. */ export const CONNREFUSED = 'ECONNREFUSED';
/** Reported as `EINDETERMINATE`. */ export const TIMEOUT = 'ETIMEOUT';
/** Never reported. */ export const EOF = 'EOF';
/** Never reported. */ export const FILE = 'EFILE';
/** Never reported. */ export const NOMEM = 'ENOMEM';
/** Never reported. */ export const DESTRUCTION = 'EDESTRUCTION';
/** Never reported. */ export const BADSTR = 'EBADSTR';
/** Never reported. */ export const BADFLAGS = 'EBADFLAGS';
/** Never reported. */ export const NONAME = 'ENONAME';
/** Never reported. */ export const BADHINTS = 'EBADHINTS';
/** Never reported. */ export const NOTINITIALIZED = 'ENOTINITIALIZED';
/** Never reported. */ export const LOADIPHLPAPI = 'ELOADIPHLPAPI';
/** Never reported. */ export const ADDRGETNETWORKPARAMS = 'EADDRGETNETWORKPARAMS';
/** `cancel` was called. */ export const CANCELLED = 'ECANCELLED';

/** The name is unsigned, and `requireSecure` is set. */ export const INSECURE = 'EINSECURE';
/** The proof is broken or forged. */ export const BOGUS = 'EBOGUS';
/** There is no verdict, as when no server answers. */ export const INDETERMINATE =
  'EINDETERMINATE';
