"""`radp demo`: a simulated joint is learned from start to finish, with nothing else to set up."""
