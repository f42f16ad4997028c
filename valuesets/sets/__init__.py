"""Instruments, value sets, crosswalks and their comparison. Nothing here knows of patients."""
