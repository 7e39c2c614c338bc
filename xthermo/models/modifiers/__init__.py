"""Terms that add to the Gibbs energy of any equation of state, one family a file."""
