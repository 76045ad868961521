"""First guesses for refinement: which way round the obstacles, and who waits where one fits."""
