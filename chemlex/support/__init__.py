"""What every package leans on: checks, limits, memory, files, progress and the kernel cache."""
