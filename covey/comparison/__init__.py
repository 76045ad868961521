"""Two runs side by side: what was set differently, what came of it, and where they diverge."""
