"""Downloads from a server on loopback that misbehaves as real ones do."""

import hashlib
import threading
from html import escape
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import quote, unquote

import pytest

import xcadence as xc
from xcadence._study import download as downloading
from xcadence._study.pattern import PathPattern


def answer(body=b"", status=200, **headers):
    return status, {"Content-Length": len(body), "Content-Type": "text/csv"} | headers, body


def listing(*names, folder=""):
    links = [f'<a href="{escape(folder + quote(name, safe="&[]" + chr(39)))}">' for name in names]
    return answer(f"<html>{''.join(links)}</html>".encode())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        """Give a path's answers in turn, and the last one for ever."""
        answers = self.server.answers[unquote(self.path)]
        status, headers, body = answers.pop(0) if len(answers) > 1 else answers[0]
        self.send_response(status)
        for name, value in headers.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def host(tmp_path, monkeypatch):
    monkeypatch.setenv("XCADENCE_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    waits = []
    monkeypatch.setattr(downloading, "time", SimpleNamespace(sleep=waits.append))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:

        def fetch(answers, folder="/data/"):
            server.answers = answers
            url = f"http://127.0.0.1:{server.server_port}{folder}"
            paths = downloading.download(url, PathPattern("*.csv"), lambda *_: None)
            return {path.name: path.read_bytes() for path in paths}

        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield SimpleNamespace(fetch=fetch, waits=waits)
        server.shutdown()
        thread.join()


@pytest.mark.parametrize("has_length", [True, False])
def test_a_listing_that_is_cut_short_is_never_believed(host, has_length):
    status, headers, page = whole = listing("a.csv", "b.csv")
    cut = status, headers | ({} if has_length else {"Content-Length": None}), page[:24]
    files = {"/data/a.csv": [answer(b"1")], "/data/b.csv": [answer(b"2")]}
    with pytest.raises(xc.InputError, match="list of files was cut short"):
        host.fetch({"/data/": [cut]} | files)
    assert host.fetch({"/data/": [cut, whole]} | files) == {"a.csv": b"1", "b.csv": b"2"}


def test_a_busy_server_gets_the_time_that_it_asks_for(host):
    busy = [answer(status=503, **{"Retry-After": 7}), answer(status=502), answer(b"1")]
    assert host.fetch({"/data/": [listing("a.csv")], "/data/a.csv": busy}) == {"a.csv": b"1"}
    assert host.waits == [7, 4]


def test_ordinary_names_come_through_a_redirect(host):
    names = ["O'Brien.csv", "P[1].csv", "A&B.csv", "Jose\u0301.csv"]
    answers = {f"/données/{name}": [answer(name.encode())] for name in names}
    answers["/données/"] = [answer(status=301, Location="/new/")]
    answers["/new/"] = [listing(*names, "a:b.csv", folder="/new/")]
    with pytest.warns(xc.DataWarning, match="'a:b.csv'.*not downloaded"):
        assert host.fetch(answers, "/données/") == {name: name.encode() for name in names}


def test_a_page_to_sign_in_is_not_kept_as_the_file(host):
    page = answer(b"<html>Sign in</html>", **{"Content-Type": "text/html"})
    answers = {"/data/": [listing("a.csv")], "/data/a.csv": [page, answer(b"1")]}
    with pytest.raises(xc.InputError, match=r"web page in place of a\.csv"):
        host.fetch(answers)
    assert host.fetch(answers) == {"a.csv": b"1"}


def test_published_checksums_are_checked(host):
    answers = {
        "/data/": [listing("a.csv", "SHA256SUMS.txt")],
        "/data/SHA256SUMS.txt": [answer(f"{hashlib.sha256(b'1').hexdigest()} a.csv\n".encode())],
        "/data/a.csv": [answer(b"7")] * 4 + [answer(b"1")],
    }
    with pytest.raises(xc.InputError, match=r"a\.csv does not match its published checksum"):
        host.fetch(answers)
    assert host.fetch(answers) == {"a.csv": b"1"}
