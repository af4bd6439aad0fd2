"""Any `TaskSystem` as a game. Its moves are listed once in a table, which compiled rules read."""
