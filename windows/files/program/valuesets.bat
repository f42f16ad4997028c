@echo off
setlocal DisableDelayedExpansion
"%~dp0python.exe" -I -m valuesets.cli %*
exit /b %errorlevel%
