"""These are the exit codes of the `djsc-sweep` command."""

DONE = 0
# Some rows failed, or the run had to stop.
WORK_FAILED = 1
# A spec, file, option or directory cannot be used.
BAD_INPUT = 2
# The command was stopped by Ctrl-C or SIGTERM. Shells use the same code for Ctrl-C.
INTERRUPTED = 130
