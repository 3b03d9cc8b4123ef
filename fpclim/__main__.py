"""`python -m fpclim`, for where the command is not on the PATH."""

from fpclim.cli import main

main()
