"""TLS to a Redis server that was found by its address, while its certificate names a host."""

import ipaddress
import ssl
from collections.abc import Iterable
from typing import Any

import redis

# OpenSSL's codes for a certificate that is sound, but of another host name or address.
_OF_ANOTHER_HOST = (62, 64)


class AliasedConnection(redis.SSLConnection):
    """Takes a certificate for its host or for one of `aliases`, which must come from a trusted source."""

    def __init__(self, aliases: Iterable[str], **options: Any) -> None:
        super().__init__(**options)
        names = dict.fromkeys([self.host, *(alias for alias in aliases if alias and not _is_address(alias))])
        # Names go first, since a proxy may need one to choose its certificate.
        self._names = sorted(names, key=_is_address)

    def _connect(self) -> Any:
        for name in self._names:
            self._name = name
            try:
                return super()._connect()  # type: ignore[no-untyped-call]
            except ssl.SSLCertVerificationError as error:
                if error.verify_code not in _OF_ANOTHER_HOST:
                    raise
        raise redis.ConnectionError(
            f"its certificate is not for {' or '.join(self._names)}; have the cluster or the Sentinels "
            "announce the host name that it is for"
        )

    def _wrap_socket_with_ssl(self, sock: Any) -> Any:
        """The library checks the certificate against the host that it has connected to."""
        connected_to, self.host = self.host, self._name
        try:
            return super()._wrap_socket_with_ssl(sock)  # type: ignore[no-untyped-call]
        finally:
            self.host = connected_to


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
