"""Serves the live page, to whom it may."""

import hmac
import ipaddress
import logging
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

from flask import Flask, Response, abort, redirect, request
from waitress.server import create_server
from werkzeug.wrappers import Response as AnyResponse

from bench.errors import BenchError, InputError
from bench.monitor.view import View
from bench.report.page import templates

_SHORTEST_TOKEN = 12
_COOKIE = "t007_token"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """Returns the address that `host` spells, or None if it is a name."""
    if host.lower() == "localhost":
        host = "127.0.0.1"
    with suppress(ValueError):
        return ipaddress.ip_address(host)
    return None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address is not None and address.is_loopback


class _Gate:
    """Decides whom the page is served to."""

    def __init__(self, host: str, token: str | None, names: Sequence[str]) -> None:
        self._token = token
        self._names = {name.lower() for name in (host, *names)}
        if not _is_loopback(host):
            if len(token or "") < _SHORTEST_TOKEN:
                raise InputError(
                    f"--host {host} is open to other computers, "
                    f"and needs a --token of {_SHORTEST_TOKEN} characters or more"
                )
            self._names.add(socket.gethostname().lower())
        address = _address(host)
        self._on_every_address = address is not None and address.is_unspecified

    def _host_is_expected(self) -> bool:
        """A foreign site can point its own name at this computer; it cannot do that with a bare address."""
        asked = ""
        with suppress(ValueError):
            asked = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
        if asked in self._names or _is_loopback(asked):
            return True
        return self._on_every_address and _address(asked) is not None

    def admit(self) -> AnyResponse | None:
        """Refuses a request, or lets it through. A token in the page's address is moved into a cookie."""
        if not self._host_is_expected():
            abort(403, "Unexpected Host header. Start the monitor with --name for this name.")
        if not self._token:
            return None
        given = request.args.get("token") or request.cookies.get(_COOKIE, "")
        if not hmac.compare_digest(given.encode(), self._token.encode()):
            abort(403, "Open the address that the monitor printed, with its token.")
        if "token" in request.args and request.path == "/":
            response = redirect("/")
            response.set_cookie(_COOKIE, self._token, httponly=True, samesite="Lax")
            return response
        return None


def make_app(folder: Path, host: str, token: str | None, names: Sequence[str]) -> Flask:
    gate = _Gate(host, token, names)
    view = View(folder)
    app = Flask(__name__)
    app.before_request(gate.admit)

    def render(part: str, **values: object) -> str:
        return templates("bench.monitor").get_template(f"templates/{part}.html").render(**values)

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def page() -> str:
        return render("page", name=folder.resolve().name, **view.status())

    @app.get("/status")
    def status() -> str:
        return render("status", **view.status())

    @app.get("/results")
    def results() -> str:
        return render("results", results=view.results())

    @app.get("/report.xlsx")
    def workbook() -> Response:
        data = view.workbook()
        if not data:
            abort(404, "There are no runs yet.")
        return Response(
            data, mimetype=_XLSX, headers={"Content-Disposition": "attachment; filename=report-so-far.xlsx"}
        )

    app.register_error_handler(BenchError, lambda error: Response(str(error), 500, mimetype="text/plain"))
    return app


def _page_address(host: str, port: int, token: str | None) -> str:
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    elif ":" in host:
        host = f"[{host}]"
    address = f"http://{host}:{port}/"
    if token:
        address += f"?token={quote(token)}"
    return address


def serve(
    folder: Path, host: str, port: int, token: str | None, names: Sequence[str], say: Callable[[str], None]
) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    app = make_app(folder, host, token, names)
    logging.getLogger("waitress").setLevel(logging.ERROR)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}; try another --port") from None
    say(f"The live page is at {_page_address(host, listener.getsockname()[1], token)} until Ctrl-C")
    create_server(app, sockets=[listener]).run()
