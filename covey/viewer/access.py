"""Who may watch and change a run: only a page opened from the address that Covey printed.

The live server answers a request only if all three hold:

- its Host is an IP address, localhost or the --host given, which stops DNS rebinding;
- its Origin, if it has one, is the page's own, so no other site can act for the user;
- it carries the address's token, which is random for each server and is not the run's secret.
"""

from hmac import compare_digest
from ipaddress import ip_address
from urllib.parse import urlsplit


def refusal(
    host: str, origin: str | None, token: str, *, bound_to: str, own_token: str
) -> str | None:
    """Why a request with this Host, Origin and token is turned away; None if it is not."""
    if not _is_own_name(host, bound_to):
        return "Open this page by its IP address, or as localhost."
    if origin is not None and origin != f"http://{host}":
        return "Pages of other sites may not watch or steer this swarm."
    if not compare_digest(token.encode(errors="replace"), own_token.encode()):
        return "Open the whole address that Covey printed, with its token."
    return None


def _is_own_name(host: str, bound_to: str) -> bool:
    """Whether `host` is safe: another site can point a name here, but not an IP address."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name in ("localhost", bound_to.lower()) or bool(ip_address(name))
    except ValueError:
        return False
