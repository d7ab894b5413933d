"""What follows reading a bracket: finding absent times, and checking it."""
