"""A described arm as rigid bodies, linear in their parameters. Evaluating one needs Pinocchio."""
