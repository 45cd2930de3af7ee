"""The release number, shared by the kernel and the pipeline."""

__version__ = "0.3.0"
