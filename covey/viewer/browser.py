"""Opens a page in the user's browser, where there is one."""

import os
import sys
import webbrowser


def open_in_browser(url: str) -> bool:
    """False where there is no screen: there, Python would take over the terminal with lynx."""
    has_screen = sys.platform != "linux" or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
    return has_screen and webbrowser.open(url)
