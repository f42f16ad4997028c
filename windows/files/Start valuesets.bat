@echo off
setlocal DisableDelayedExpansion
title valuesets
rem On a network share the window opens with a warning that does not matter here.
cls

rem From inside a zip, Windows copies out this one file and runs it alone.
if not exist "%~dp0program\python.exe" goto not_extracted

echo valuesets is starting, and will open in your browser. The first time can take a minute.
echo Keep this window open while you work. Close it to finish.
"%~dp0program\python.exe" -I -m valuesets.cli app %*
if %errorlevel% equ 0 exit /b 0
echo.
echo valuesets has stopped. If it never opened, extract the zip again, into a folder with a short path.
echo If your organisation blocks it, ask them to allow this folder.
goto failed

:not_extracted
echo valuesets cannot start from inside the zip, or away from its "program" folder.
echo Right-click the zip, choose "Extract All", and double-click "Start valuesets" in the new folder.

:failed
echo.
pause
exit /b 1
