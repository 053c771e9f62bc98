"""Plain HTTP to a server of the tests' own, with any headers. `sec_fetch_site=` is Sec-Fetch-Site."""

import contextlib
import json
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPMessage, HTTPSConnection
from urllib.parse import urlsplit

from tests.support.calls import TIMEOUT


@dataclass
class Answer:
    status: int
    headers: HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


class Http:
    def __init__(self, url, tls=None, **headers):
        self._address, self._tls, self._headers = urlsplit(url).netloc, tls, headers

    @staticmethod
    def path(method):
        return f"/jointdta.v1.JointDtaService/{method}"

    @contextlib.contextmanager
    def open(self, method, path, body=b"", **headers):
        if self._tls:
            connection = HTTPSConnection(self._address, timeout=TIMEOUT, context=self._tls)
        else:
            connection = HTTPConnection(self._address, timeout=TIMEOUT)
        headers = {"content_type": "application/json", **self._headers, **headers}
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        with contextlib.closing(connection):
            connection.request(method, path, content, {k.replace("_", "-"): v for k, v in headers.items()})
            with connection.getresponse() as response:
                yield response

    def send(self, method, path, body=b"", **headers):
        with self.open(method, path, body, **headers) as response:
            return Answer(response.status, response.headers, response.read())

    def get(self, path, **headers):
        return self.send("GET", path, **headers)

    def call(self, method, body=b"", **headers):
        return self.send("POST", self.path(method), body, **headers)
