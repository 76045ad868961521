"""Many runs of one scenario: their cases, the processes that fly them, a table and plots."""
