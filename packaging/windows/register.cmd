@echo off
rem Opens .ggm files with the app in this folder, for the current user.
reg add "HKCU\Software\Classes\.ggm" /ve /d "ggmviewer.workspace" /f
reg add "HKCU\Software\Classes\ggmviewer.workspace" /ve /d "ggmviewer workspace" /f
reg add "HKCU\Software\Classes\ggmviewer.workspace\DefaultIcon" /ve /d "%~dp0ggmviewer-window.exe" /f
reg add "HKCU\Software\Classes\ggmviewer.workspace\shell\open\command" /ve /d "\"%~dp0ggmviewer-window.exe\" \"%%1\"" /f
