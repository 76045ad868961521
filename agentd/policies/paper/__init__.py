"""The paper as written, warts included."""
