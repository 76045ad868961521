"""What the services' asyncio shells share: keys, sockets, options. See docs/wire.md."""
