"""A mail server on loopback that prints each login and mail as a line of JSON.

Usage: smtp-server.py PORT starttls|smtps|plain CERT KEY PASSWORD
"""
import email
import email.policy
import json
import signal
import ssl
import sys

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

port, mode, cert, key, password = sys.argv[1:]
context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
context.load_cert_chain(cert, key)


def report(**fields):
    print(json.dumps(fields), flush=True)


def authenticate(server, session, envelope, mechanism, given):
    report(login=given.login.decode(), encrypted=mode == 'smtps' or session.ssl is not None)
    if given.password.decode() == password:
        return AuthResult(success=True)
    return AuthResult(success=False, handled=False, message=f'535 {given.password.decode()} is wrong')


class Handler:
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith('unknown'):
            return '550 No such user'
        envelope.rcpt_tos.append(address)
        return '250 OK'

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        headers = {name.lower(): str(value) for name, value in mail.items()}
        report(to=envelope.rcpt_tos, headers=headers, text=mail.get_content())
        return '250 OK'


Controller(
    Handler(),
    hostname='127.0.0.1',
    port=int(port),
    server_hostname='localhost',
    ready_timeout=30,
    ssl_context=context if mode == 'smtps' else None,
    tls_context=context if mode == 'starttls' else None,
    authenticator=authenticate,
    # It takes a login without TLS too, so that a client that sends one is found out.
    auth_require_tls=False,
).start()
report(ready=True)
signal.pause()
