"""Run the app under a production server."""

import os
import signal
import socket
import threading

from flask import Flask

from callbacks.server.options import Options

_GRACE = 2  # seconds for the requests in hand, so that the server is gone within five


def require_free_port(options: Options) -> None:
    """Fail before the models compile, and in plain words."""
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        socket.create_server((options.host, options.port), family=family).close()
    except OSError as error:
        raise SystemExit(
            f"Cannot listen on {_address(options)}: {error.strerror}. "
            "Choose another with --port or --host."
        ) from None


def serve(server: Flask, options: Options, link: str = "") -> None:
    """`link` is what follows the path in the address of a model that was opened."""
    address = f"http://{_address(options)}{options.prefix}"
    print(f"Spikestep is at {address} (Ctrl-C stops it)", flush=True)
    if link:
        print(f"That address leads to your model, whose own link is:\n{address}{link}", flush=True)
    (_with_waitress if options.server == "waitress" else _with_gunicorn)(server, options)


def _address(options: Options) -> str:
    return (
        f"[{options.host}]:{options.port}"
        if ":" in options.host
        else f"{options.host}:{options.port}"
    )


def _with_gunicorn(server: Flask, options: Options) -> None:
    from gunicorn.app.base import BaseApplication

    settings = {
        "bind": _address(options),
        "workers": options.workers,
        "threads": options.threads,
        "worker_class": "gthread",
        "keepalive": 75,  # longer than a proxy's, so that the proxy closes first
        "graceful_timeout": _GRACE,
        "limit_request_line": 8190,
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


def _leave(*_: object) -> None:
    """waitress waits for its threads, and Python then waits for a long job's."""
    deadline = threading.Timer(_GRACE, os._exit, [0])
    deadline.daemon = True
    deadline.start()
    raise SystemExit(0)


def _with_waitress(server: Flask, options: Options) -> None:
    import waitress

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _leave)
    waitress.serve(
        server,
        listen=_address(options),
        threads=options.threads,
        connection_limit=500,
        max_request_body_size=4 * server.config["MAX_CONTENT_LENGTH"],
    )
