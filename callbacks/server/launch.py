"""Run the app under a production server."""

import os
import signal
import socket
import threading

from flask import Flask

from callbacks.server.options import Options

_GRACE_SECONDS = 2  # for the requests in hand, so that the server is gone within five
_KEEPALIVE_SECONDS = 75  # longer than a proxy's, so that the proxy closes first
_MAX_REQUEST_LINE = 8190  # the highest limit that gunicorn takes, since links are long
_MAX_WAITRESS_CONNECTIONS = 500  # select() on Windows takes no more than 512 sockets
_WAITRESS_BODY_FACTOR = 4  # waitress lets a body pass our own limit, so that our message is shown


def require_free_port(options: Options) -> None:
    """Exit with a plain message if the port is taken, before any time is spent on compiling."""
    family = socket.AF_INET6 if _is_ipv6(options.host) else socket.AF_INET
    try:
        socket.create_server((options.host, options.port), family=family).close()
    except OSError as error:
        raise SystemExit(
            f"Cannot listen on {_address(options)}: {error.strerror}. "
            "Choose another with --port or --host."
        ) from None


def serve(server: Flask, options: Options, link: str = "") -> None:
    """Serve until stopped. `link` follows the path in the address of a model that was opened."""
    address = f"http://{_address(options)}{options.prefix}"
    print(f"Spikestep is at {address} (Ctrl-C stops it)", flush=True)
    if link:
        print(f"That address leads to your model, whose own link is:\n{address}{link}", flush=True)
    if options.server == "waitress":
        _serve_with_waitress(server, options)
    else:
        _serve_with_gunicorn(server, options)


def _is_ipv6(host: str) -> bool:
    return ":" in host


def _address(options: Options) -> str:
    if _is_ipv6(options.host):
        return f"[{options.host}]:{options.port}"
    return f"{options.host}:{options.port}"


def _serve_with_gunicorn(server: Flask, options: Options) -> None:
    from gunicorn.app.base import BaseApplication

    settings = {
        "bind": _address(options),
        "workers": options.workers,
        "threads": options.threads,
        "worker_class": "gthread",
        "keepalive": _KEEPALIVE_SECONDS,
        "graceful_timeout": _GRACE_SECONDS,
        "limit_request_line": _MAX_REQUEST_LINE,
        "control_socket_disable": True,  # it would need a writable home
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,  # disks can stall
        "loglevel": "warning",
    }

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name, value in settings.items():
                self.cfg.set(name, value)

        def load(self) -> Flask:
            return server

    Application().run()


def _exit_soon(*_: object) -> None:
    """Exit, by force if need be: waitress waits for its threads, and Python for a long job's."""
    deadline = threading.Timer(_GRACE_SECONDS, os._exit, [0])
    deadline.daemon = True
    deadline.start()
    raise SystemExit(0)


def _serve_with_waitress(server: Flask, options: Options) -> None:
    import waitress

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _exit_soon)
    waitress.serve(
        server,
        listen=_address(options),
        threads=options.threads,
        connection_limit=_MAX_WAITRESS_CONNECTIONS,
        max_request_body_size=_WAITRESS_BODY_FACTOR * server.config["MAX_CONTENT_LENGTH"],
    )
