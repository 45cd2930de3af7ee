"""Other ways to solve the problem. Each does its set-up, then returns the call to be timed."""
