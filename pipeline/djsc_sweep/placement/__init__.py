"""What places work: the driver, and its pools in this process, on a private Ray or a cluster."""
