"""The robust redesign, its conditions and its regions of attraction."""
