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
from bench.rack.operator import post_answer
from bench.record import schema
from bench.record.campaign import open_campaign
from bench.record.status import status_of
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

    def __init__(self, host: str, token: str | None, names: Sequence[str], takes_answers: bool) -> None:
        if takes_answers and len(token or "") < _SHORTEST_TOKEN:
            raise InputError(f"--answers needs a --token of {_SHORTEST_TOKEN} characters or more, also on loopback")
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
        # A browser sends a host's cookies to every port, so each monitor needs a name of its own.
        cookie = f"{_COOKIE}_{request.environ['SERVER_PORT']}"
        given = request.args.get("token") or request.cookies.get(cookie) or request.cookies.get(_COOKIE, "")
        if not hmac.compare_digest(given.encode(), self._token.encode()):
            abort(403, "Open the address that the monitor printed, with its token.")
        if "token" in request.args and request.path == "/":
            response = redirect("/")
            response.set_cookie(cookie, self._token, httponly=True, samesite="Lax")
            return response
        return None


def _take_answer(folder: Path) -> str:
    """A page of another site can make a browser send the cookie. But it cannot hide where it came from."""
    origin = request.headers.get("Origin")
    is_a_program = origin is None and "token" in request.args
    if origin != request.host_url.rstrip("/") and not is_a_program:
        abort(403, "Answers are taken only from the monitor's own page.")
    campaign = open_campaign(folder)
    prompt = status_of(campaign).prompt
    if prompt is None or request.form.get("prompt") != prompt.id:
        raise InputError("That question is no longer open.")
    if not request.form.get("by", "").strip():
        raise InputError("Type your name. The record keeps it with the answer.")
    post_answer(campaign.current.folder, prompt, request.form.get("text", ""), request.form["by"])
    return "The answer is sent."


def make_app(folder: Path, host: str, token: str | None, names: Sequence[str], takes_answers: bool = False) -> Flask:
    gate = _Gate(host, token, names, takes_answers)
    view = View(folder)
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 100_000
    app.before_request(gate.admit)

    def render(part: str, **values: object) -> str:
        return (
            templates("bench.monitor")
            .get_template(f"templates/{part}.html")
            .render(takes_answers=takes_answers, **values)
        )

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def page() -> str:
        return render("page", **view.status())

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

    @app.post("/answer")
    def answer() -> Response:
        if not takes_answers:
            abort(403, "This page is read-only. Start the monitor with --answers.")
        try:
            return Response(_take_answer(folder), mimetype="text/plain")
        except InputError as error:
            return Response(str(error), 400, mimetype="text/plain")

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
    folder: Path,
    host: str,
    port: int,
    token: str | None,
    names: Sequence[str],
    say: Callable[[str], None],
    takes_answers: bool,
) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    if (folder / schema.FILE).is_file():  # a run's own folder
        folder = folder.resolve().parent
    app = make_app(folder, host, token, names, takes_answers)
    logging.getLogger("waitress").setLevel(logging.ERROR)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}; try another --port") from None
    say(f"The live page is at {_page_address(host, listener.getsockname()[1], token)} until Ctrl-C")
    create_server(app, sockets=[listener]).run()
