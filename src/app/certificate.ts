import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { Settings } from '../config/keywords.js';
import { describeCause, usageError } from '../errors/gateway-error.js';
import type { Certificate } from '../http/server/listener.js';
import { readTextFile } from '../util/text-file.js';

const LIMIT = { maxBytes: 1024 * 1024 };

/** Reads `tls_cert` and `tls_key`, if they are set, and checks that they make a pair. */
export function readCertificate({ tls_cert, tls_key }: Settings): Certificate | undefined {
  if (tls_cert === undefined || tls_key === undefined) return undefined;
  const certificate = { cert: readTextFile(tls_cert, LIMIT), key: readTextFile(tls_key, LIMIT) };
  try {
    createSecureContext(certificate);
    // OpenSSL itself lets an empty file pass, and a key of another kind than the certificate's.
    if (!new X509Certificate(certificate.cert).checkPrivateKey(createPrivateKey(certificate.key))) {
      throw new Error('the key belongs to another certificate');
    }
  } catch (cause) {
    const message = `${tls_cert} and ${tls_key} are not a PEM certificate and its key: ${describeCause(cause)}.`;
    throw usageError(message, { cause });
  }
  return certificate;
}
