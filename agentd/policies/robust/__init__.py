"""The paper's method, made safe and frugal under short sight and a bad radio."""
