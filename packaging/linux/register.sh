#!/bin/sh
# Adds the app in this folder to your desktop's menu, and opens .ggm files with it.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
case $here in *[\"\`\$\\%]*)
  echo "A desktop entry cannot name this folder. Move it to a path without \" \` \$ \\ or %." >&2
  exit 2
esac

install -Dm644 "$here/icon.svg" "$data/icons/hicolor/scalable/apps/ggmviewer.svg"
install -Dm644 "$here/ggmviewer.xml" "$data/mime/packages/ggmviewer.xml"
mkdir -p "$data/applications"
{
  grep -v '^Exec=' "$here/ggmviewer.desktop"
  printf 'Exec="%s/ggmviewer" %%F\n' "$here"
} >"$data/applications/ggmviewer.desktop"

if command -v update-mime-database >/dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "$data/applications"; fi
echo "ggmviewer is in your menu."
