"""The layouts of rqt and RViz, fitted to a launch."""
