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
    with suppress(ValueError):
        return ipaddress.ip_address("127.0.0.1" if host.lower() == "localhost" else host)
    return None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address is not None and address.is_loopback


def make_app(folder: Path, host: str, token: str | None, names: Sequence[str]) -> Flask:
    if not _is_loopback(host) and len(token or "") < _SHORTEST_TOKEN:
        raise InputError(
            f"--host {host} is open to other computers, and needs a --token of {_SHORTEST_TOKEN} characters or more"
        )
    app, view = Flask(__name__), View(folder)
    expected = {name.lower() for name in (host, *names, *[socket.gethostname()] * (not _is_loopback(host)))}
    everywhere = (address := _address(host)) is not None and address.is_unspecified

    def render(part: str, **values: object) -> str:
        return templates("bench.monitor").get_template(f"templates/{part}.html").render(**values)

    @app.before_request
    def admit() -> AnyResponse | None:
        # A foreign site can point its own name at this computer; it cannot do that with a bare address.
        asked = ""
        with suppress(ValueError):
            asked = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
        if not (asked in expected or _is_loopback(asked) or (everywhere and _address(asked))):
            abort(403, "Unexpected Host header. Start the monitor with --name for this name.")
        given = request.args.get("token") or request.cookies.get(_COOKIE, "")
        if token and not hmac.compare_digest(given.encode(), token.encode()):
            abort(403, "Open the address that the monitor printed, with its token.")
        if token and "token" in request.args and request.path == "/":
            response = redirect("/")
            response.set_cookie(_COOKIE, token, httponly=True, samesite="Lax")
            return response
        return None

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
        data = view.workbook() or abort(404, "There are no runs yet.")
        return Response(
            data, mimetype=_XLSX, headers={"Content-Disposition": "attachment; filename=report-so-far.xlsx"}
        )

    app.register_error_handler(BenchError, lambda error: Response(str(error), 500, mimetype="text/plain"))
    return app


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
    shown = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    query = f"?token={quote(token)}" if token else ""
    say(f"The live page is at http://{shown}:{listener.getsockname()[1]}/{query} until Ctrl-C")
    create_server(app, sockets=[listener]).run()
