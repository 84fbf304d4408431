"""Frame-level Monte Carlo, the search for a link's best parameters, and the paper's study."""
