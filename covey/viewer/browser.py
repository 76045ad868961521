"""Opens a page in the user's browser, where there is one."""

import os
import sys
import webbrowser
from threading import Thread


def announce(url: str) -> None:
    """Print the live page's address, and open it if someone is at the terminal."""
    print(f"Watch it at {url}", flush=True)
    if sys.stdout.isatty():  # some browsers block until they are closed, and the run must go on
        Thread(target=open_in_browser, args=(url,), daemon=True).start()


def open_in_browser(url: str) -> bool:
    """Whether it opened. With no screen it does not try: a text browser would take the terminal."""
    has_screen = sys.platform != "linux" or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
    return has_screen and webbrowser.open(url)
