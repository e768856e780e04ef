"""Clients on bare sockets, which can wait by the thousand and leave at any moment."""

import socket
from urllib.parse import urlsplit


def ask(url, path, file=None, key=None):
    """An open connection that has sent a GET, or a POST of the file."""
    address = urlsplit(url)
    connection = socket.create_connection((address.hostname, address.port), timeout=60)
    head, body = f"GET {path} HTTP/1.1\r\nHost: localhost\r\n", b""
    if key:
        head += f"Authorization: Bearer {key}\r\n"
    if file is not None:
        body = (
            b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n%b\r\n--x--'
            % file
        )
        head = head.replace("GET", "POST", 1) + f"Content-Length: {len(body)}\r\n"
        head += "Content-Type: multipart/form-data; boundary=x\r\n"
    connection.sendall(f"{head}\r\n".encode() + body)
    return connection
