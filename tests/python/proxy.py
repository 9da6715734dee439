"""nginx on loopback, without privileges, with the configuration that the manual gives."""

import http.client
import json
import os
import pwd
import re
import socket
import ssl
import subprocess
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from fixtures import eventually

MANUAL = Path(__file__).parents[2] / "docs/access.md"
HOST = "hall.example.com"


def configuration(folder, port, page):
    """The manual's server block, with only its port, its files and the server's address changed."""
    (block,) = re.findall(r"```nginx\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    for theirs, ours in (
        ("listen 443", f"listen 127.0.0.1:{port}"),
        ("/etc/ssl/certs", folder),
        ("/etc/ssl/private", folder),
        ("http://127.0.0.1:8080/", page),
    ):
        assert theirs in block, theirs
        block = block.replace(theirs, str(ours))

    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    paths = "".join(f"{kind}_temp_path {folder}/{kind};\n" for kind in kinds)
    process = f"daemon off;\nmaster_process off;\npid {folder}/pid;\nevents {{}}\n"
    return f"{process}http {{\naccess_log off;\n{paths}{block}}}\n"


def ask(port, certificate, method, path, request=None, token=None):
    """Sends what a browser would. Returns the status and the body."""
    headers = {"Host": f"{HOST}:{port}", "Origin": f"https://{HOST}:{port}", "Content-Type": "application/json"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    connection = http.client.HTTPSConnection(
        "127.0.0.1", port, timeout=60, context=ssl.create_default_context(cafile=certificate)
    )
    connection.request(method, path, request and json.dumps(request), headers)
    response = connection.getresponse()
    answer = response.status, response.read().decode()
    connection.close()
    return answer


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(nginx, page):
    """Gives `ask` for a proxy in front of the page's address."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    with tempfile.TemporaryDirectory() as folder:
        user = {}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)

        certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout hall.key -out hall.pem"
        names = "-subj", f"/CN={HOST}", "-addext", "subjectAltName=IP:127.0.0.1"
        subprocess.run([*certify.split(), *names], cwd=folder, check=True, capture_output=True, **user)
        file = Path(folder, "nginx.conf")
        file.write_text(configuration(folder, port, page))
        file.chmod(0o644)

        with subprocess.Popen([nginx, "-p", folder, "-c", file, "-e", "stderr"], **user) as process:
            try:
                eventually(lambda: process.poll() is not None or is_listening(port))
                assert process.poll() is None, "nginx has refused the manual's configuration"
                yield partial(ask, port, f"{folder}/hall.pem")
            finally:
                process.terminate()
